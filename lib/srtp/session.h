/*
 * SRTP and SRTCP under one key in one direction, by libsrtp2. A session belongs to one thread at
 * a time. Packets change in place: the buffer is aligned to 4 octets, and for sealing has
 * CRYPTO_TRAILER_MAX octets to spare.
 *
 * A new sending session starts its indices again, so two of them must never share a key and an
 * SSRC unless the caller keeps the indices apart with the functions that take one.
 */
#ifndef LIB_SRTP_SESSION_H
#define LIB_SRTP_SESSION_H

#include <stddef.h>
#include <stdint.h>

#include "lib/srtp/key.h"

#define CRYPTO_TRAILER_MAX 148
#define CRYPTO_PACKET_MAX 65535
#define CRYPTO_RTCP_INDEX_MAX 0x7fffff00
/* A receiver forgets the longest silent source beyond these; a sender refuses another. */
#define CRYPTO_SOURCES_MAX 16

struct crypto_session;

enum crypto_direction {
	CRYPTO_SEND,
	CRYPTO_RECEIVE
};

/* Takes some 40 ms the first time. A session does it if nobody has. Returns 0 or ENOTSUP. */
int crypto_init(void);

/* Cheap: libsrtp2's context is made for the first packet. EINVAL for an unusable key. */
int crypto_session_new(struct crypto_session **sessionp, const struct crypto_key *key,
		       enum crypto_direction direction);
/* Wipes the key. */
void crypto_session_free(struct crypto_session *session);

/* Each returns 0, EBADMSG (malformed or forged), EALREADY (a used index), ENOSPC or ENOMEM. */
int crypto_seal_rtp(struct crypto_session *session, uint8_t *packet, size_t *len);
int crypto_open_rtp(struct crypto_session *session, uint8_t *packet, size_t *len);
int crypto_seal_rtcp(struct crypto_session *session, uint8_t *packet, size_t *len);
int crypto_open_rtcp(struct crypto_session *session, uint8_t *packet, size_t *len);

/*
 * Seals with this SRTCP index, which is at least 1 and above the last for the packet's SSRC. The
 * caller answers for the index being new under the key, so any number of SSRCs may be used.
 */
int crypto_seal_rtcp_at(struct crypto_session *session, uint8_t *packet, size_t *len,
			uint32_t index);
/* The index in a sealed packet, or 0 if it is too short to have one. */
uint32_t crypto_rtcp_index(const struct crypto_key *key, const uint8_t *packet, size_t len);

/* Carries on a stream, new to this session, whose packets had come to this index (ROC and SEQ). */
int crypto_resume_rtp(struct crypto_session *session, uint32_t ssrc, uint64_t index);
uint32_t crypto_rtp_rollovers(const struct crypto_session *session, uint32_t ssrc);

/* Asks for the memory that lies this many pointers into the session. Takes NULL. */
void crypto_prefetch(const struct crypto_session *session, unsigned depth);

#endif
