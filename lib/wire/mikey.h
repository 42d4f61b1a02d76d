/* The MIKEY-SAKKE I_MESSAGE (RFC 3830, RFC 6043, RFC 6509; TS 33.180 E.1). No cryptography. */
#ifndef LIB_WIRE_MIKEY_H
#define LIB_WIRE_MIKEY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/buf.h"
#include "lib/base/uri.h"
#include "lib/wire/cause.h"

#define MIKEY_MAX_BYTES 4096
#define MIKEY_UID_LEN 32
#define MIKEY_MIN_RAND_LEN 16
#define MIKEY_MAX_RAND_LEN 255
#define MIKEY_SAKKE_LEN 273     /* R, then H */
#define MIKEY_SIGNATURE_LEN 129 /* r, s, then PVT */
#define MIKEY_SECONDS_TO_1970 INT64_C(2208988800)

struct mikey_party {
	bool hidden;                /* named by uid alone */
	uint8_t uid[MIKEY_UID_LEN]; /* if hidden */
	char uri[URI_SIZE];         /* if not; verbatim */
	char kms[URI_SIZE];         /* "" if the message does not say */
};

struct mikey_message {
	uint32_t key_id; /* the CSB ID */
	int64_t time_s;  /* since 1900 */
	uint8_t rand_len;
	uint8_t rand[MIKEY_MAX_RAND_LEN];
	struct mikey_party initiator;
	struct mikey_party responder;
	uint8_t sakke[MIKEY_SAKKE_LEN];
};

/*
 * On success the last MIKEY_SIGNATURE_LEN octets are the signature over all before them. A message
 * that asks for anything but the default SRTP profile (TS 33.179 E.3) is refused.
 */
const char *mikey_parse(struct mikey_message *message, const void *bytes, size_t len);

/* Appends everything that is signed. The caller appends the signature. */
void mikey_write(struct buf *out, const struct mikey_message *message);

/*
 * The octets of a message that came as such (application/mikey), as base64, or as the value of
 * a=key-mgmt ("mikey BASE64").
 */
const char *mikey_unwrap(uint8_t out[MIKEY_MAX_BYTES], size_t *out_len, const void *body,
			 size_t len);

/*
 * The key ID in the value of a=key-mgmt, or 0 if that is no MIKEY-SAKKE message. Reads the header
 * alone: the rest is for the responder to judge.
 */
uint32_t mikey_key_id(const char *key_mgmt);

#endif
