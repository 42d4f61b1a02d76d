/* The kinds of text that only the configuration has. Private to server/config. */
#ifndef SERVER_CONFIG_TYPES_H
#define SERVER_CONFIG_TYPES_H

#include "lib/json/keys.h"

extern const struct text_type config_type_domain;            /* char *, in lower case */
extern const struct text_type config_type_service_uri;       /* char *, normalized */
extern const struct text_type config_type_codec;             /* char * */
extern const struct text_type config_type_resource_priority; /* char *, in lower case */
extern const struct text_type config_type_host;              /* struct addr */
extern const struct text_type config_type_host_and_port;     /* struct addr */
extern const struct text_type config_type_server;            /* char * */
extern const struct text_type config_type_range;             /* struct addr_range */
extern const struct text_type config_type_listener;          /* struct config_listener */
extern const struct text_type config_type_next_hop;          /* struct config_next_hop */
extern const struct text_type config_type_key_octets;        /* SHARED_KEY_LEN octets */
extern const struct text_type config_type_spk_id;            /* uint32_t */

#endif
