/* Certificates, and the TLS sessions that use them (RFC 3261 26.3.1, RFC 5922). */
#ifndef LIB_SIP_TLS_H
#define LIB_SIP_TLS_H

#include "lib/base/buf.h"
#include "lib/sip/hop.h"

struct ssl_st;
struct tls;

/* Paths of PEM files. */
struct tls_settings {
	char *certificate; /* followed by its chain; a client may have none */
	char *key;
	char *ca; /* NULL for the system's authorities */
	bool require_client_certificate;
};

/*
 * Reads the files, on any thread. On EINVAL `error` has the setting's name, the file and what was
 * expected.
 */
int tls_load(struct tls **tlsp, const struct tls_settings *settings, struct buf *error);
/* Sessions outlast it. Takes NULL. */
void tls_unload(struct tls *tls);

/* The first wall-clock time at which a certificate of our chain has expired. */
int64_t tls_expiry_ms(const struct tls *tls);

/*
 * A session on the socket, or NULL. Unless the peer has opened it, the peer must prove its name, or
 * without one its address. `peer` must outlast the session.
 */
struct ssl_st *tls_session_new(const struct tls *tls, int fd, const struct hop *peer);
/* OpenSSL's reason for the call that has just failed, or NULL if it has none. A constant. */
const char *tls_session_failure(const struct ssl_st *session);

#endif
