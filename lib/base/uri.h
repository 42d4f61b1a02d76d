/* Identities (MCPTT IDs and public identities) in the one form that is stored and compared. */
#ifndef LIB_BASE_URI_H
#define LIB_BASE_URI_H

#include <stdbool.h>
#include <stddef.h>

/* A floor message carries an identity in at most 255 octets (TS 24.380 8.2.3.6). */
#define URI_SIZE 256

/*
 * Takes a sip:, sips: or tel: URI. Scheme and host become lower case; a password, parameters and
 * headers are dropped; escapes of unreserved characters and of UTF-8 are decoded; a telephone
 * number loses its visual separators (RFC 3261 19.1.4, RFC 3966 4). The result holds no white
 * space, control character, quote or angle bracket. Returns 0, EINVAL or ENAMETOOLONG.
 */
int uri_normalize(char out[URI_SIZE], const char *text);

bool uri_is_tel(const char *uri);

/* Parts of a normalized URI. The host has no port. A missing part is "". Each returns out. */
const char *uri_host(char out[URI_SIZE], const char *uri);
const char *uri_user(char out[URI_SIZE], const char *uri);
bool uri_same_host(const char *one, const char *other);

/* A normalized URI as a SIP header needs it, with non-ASCII octets escaped. Returns out. */
const char *uri_escape(char out[3 * URI_SIZE], const char *uri);

#endif
