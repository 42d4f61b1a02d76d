/* The table of keys, and the checks between them. Private to server/config. */
#ifndef SERVER_CONFIG_KEYS_H
#define SERVER_CONFIG_KEYS_H

#include "lib/json/keys.h"
#include "server/config/config.h"

extern const struct json_key config_keys[];

/* Reports what is wrong between keys, or between a key and the file that it names. */
void config_check(struct json_reader *reader, const struct config *config);

#endif
