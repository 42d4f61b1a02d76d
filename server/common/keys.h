/* The keys that the configuration names as files. Loading is slow, and safe on any thread. */
#ifndef SERVER_COMMON_KEYS_H
#define SERVER_COMMON_KEYS_H

#include "server/config/config.h"

struct server_keys {
	struct token_policy *tokens; /* NULL without identity.token_keys */
	struct keyring *keyring;     /* NULL without security.key_files */
	struct tls *tls;             /* NULL without sip.tls.certificate */
	int64_t next_warning_ms;
};

int server_keys_load(struct server_keys *keys, const struct config *config, struct buf *error);
void server_keys_free(struct server_keys *keys);

/* Logs once a day when the keyring's last period is about to end, or has. Wall-clock time. */
void server_keys_watch(struct server_keys *keys, int64_t now_ms);

#endif
