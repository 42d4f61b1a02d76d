/* How near the server's TLS certificate is to its end. Times are of the wall clock. */
#ifndef SERVER_COMMON_CERTIFICATE_H
#define SERVER_COMMON_CERTIFICATE_H

#include <stdint.h>
#include <stdio.h>

#include "lib/sip/tls.h"

enum certificate_state {
	CERTIFICATE_NONE,
	CERTIFICATE_VALID,
	CERTIFICATE_EXPIRING,
	CERTIFICATE_EXPIRED
};

/* Start from { 0 }. */
struct certificate_watch {
	_Atomic int64_t expiry_ms; /* 0 without a certificate */
	enum certificate_state logged;
	int64_t next_log_ms;
};

/* For the one that has just been loaded, or NULL. */
void certificate_watch_set(struct certificate_watch *watch, const struct tls *tls);
/* Logs a warning when the state gets worse, and then once a day. */
void certificate_watch_tick(struct certificate_watch *watch, int64_t now_ms);
/* Safe on any thread. */
enum certificate_state certificate_state(const struct certificate_watch *watch, int64_t now_ms);

/* The warning of --check, if one is due. Takes NULL. */
void certificate_print_warning(const struct tls *tls, const char *path, FILE *out);

#endif
