/*
 * libsrtp2 has no call that sets an SRTCP index, but it keeps a stream's indices when the policy
 * is replaced. So an index is set by changing to the null policy, passing a blank packet of that
 * index through it, and changing back. No real packet ever meets the null policy.
 */
#include "lib/srtp/session.h"

#include <arpa/inet.h>
#include <errno.h>
#include <pthread.h>
#include <srtp2/srtp.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/util.h"
#include "lib/srtp/ciphers.h"
#include "lib/wire/rtp.h"
#include "lib/wire/rtp_octets.h"

#define RTCP_INDEX_LEN 4
#define RTCP_INDEX_MASK 0x7fffffff
#define RTCP_WINDOW 128 /* libsrtp2's; a sender's index is where the window starts */
#define RTCP_RECEIVER_REPORT 201
#define RTCP_SKIP_MAX 32 /* up to here, sealing blank packets is the cheaper way forward */
#define RTP_STEP 30000   /* under half the sequence space, so that rollovers are seen */
#define RTP_RESUME_MAX (UINT64_C(1) << 34) /* ten years of speech */
#define RTP_WINDOW 256
/* A context's parts are allocated in a row, so most lie this close behind it. */
#define CONTEXT_SPAN 1024

_Static_assert(CRYPTO_TRAILER_MAX >= SRTP_MAX_TRAILER_LEN + RTCP_INDEX_LEN, "libsrtp2's trailer");

struct source {
	uint32_t ssrc;
	uint32_t rtcp_index; /* the last one sealed */
	bool self_indexed;   /* only libsrtp2 knows which of its indices are used */
};

struct crypto_session {
	struct crypto_key key;
	enum crypto_direction direction;
	srtp_t context;
	bool keyed;
	size_t source_count;
	struct source sources[CRYPTO_SOURCES_MAX]; /* the most recent first */
};

static pthread_once_t init_once = PTHREAD_ONCE_INIT;
static int init_result;

/* libsrtp2 takes a cipher only if it passes the known answers of the one that it replaces. */
static void init_library(void)
{
	if (srtp_init() || srtp_replace_cipher_type(&cipher_aes_128_gcm, SRTP_AES_GCM_128) ||
	    srtp_replace_cipher_type(&cipher_aes_128_cm, SRTP_AES_ICM_128) ||
	    srtp_replace_auth_type(&cipher_hmac_sha1, SRTP_HMAC_SHA1))
		init_result = ENOTSUP;
	srtp_install_event_handler(NULL);
}

int crypto_init(void)
{
	pthread_once(&init_once, init_library);
	return init_result;
}

static int errno_of(srtp_err_status_t status)
{
	switch (status) {
	case srtp_err_status_ok:
		return 0;
	case srtp_err_status_replay_fail:
	case srtp_err_status_replay_old:
		return EALREADY;
	case srtp_err_status_alloc_fail:
		return ENOMEM;
	default:
		return EBADMSG;
	}
}

static void set_suite(srtp_crypto_policy_t *policy, enum crypto_suite suite)
{
	if (suite == CRYPTO_AEAD_AES_128_GCM)
		srtp_crypto_policy_set_aes_gcm_128_16_auth(policy);
	else if (suite == CRYPTO_AES_CM_128_HMAC_SHA1_80)
		srtp_crypto_policy_set_rtp_default(policy);
	else
		srtp_crypto_policy_set_null_cipher_hmac_null(policy);
}

static int set_policy(struct crypto_session *session, bool keyed)
{
	const struct crypto_key *key = &session->key;
	uint8_t material[SRTP_MAX_KEY_LEN] = { 0 };
	uint8_t mki[sizeof(key->mki)];
	srtp_master_key_t master = { material, mki + sizeof(mki) - key->mki_len, key->mki_len };
	srtp_master_key_t *masters[] = { &master };
	srtp_policy_t policy = {
		.ssrc.type =
			session->direction == CRYPTO_SEND ? ssrc_any_outbound : ssrc_any_inbound,
		.window_size = RTP_WINDOW,
	};

	if (session->context && session->keyed == keyed)
		return 0;
	set_suite(&policy.rtp, keyed ? key->suite : CRYPTO_NONE);
	policy.rtcp = policy.rtp;
	if (keyed) {
		memcpy(material, key->key, CRYPTO_KEY_LEN);
		memcpy(material + CRYPTO_KEY_LEN, key->salt, crypto_salt_len(key->suite));
	}
	if (keyed && key->mki_len > 0) {
		octets_put32(mki, key->mki);
		policy.keys = masters;
		policy.num_master_keys = 1;
	} else {
		policy.key = material;
	}

	srtp_err_status_t status = session->context ? srtp_update(session->context, &policy)
						    : srtp_create(&session->context, &policy);

	explicit_bzero(material, sizeof(material));
	if (status != srtp_err_status_ok) {
		/* A failed update may have lost streams, and with them the indices in use. */
		if (session->context)
			session->key.suite = CRYPTO_NONE;
		return ENOMEM;
	}
	session->keyed = keyed;
	return 0;
}

static int use_key(struct crypto_session *session)
{
	return session->key.suite == CRYPTO_NONE ? ENOMEM : set_policy(session, true);
}

int crypto_session_new(struct crypto_session **sessionp, const struct crypto_key *key,
		       enum crypto_direction direction)
{
	int err = crypto_key_is_usable(key) ? crypto_init() : EINVAL;

	if (err)
		return err;

	struct crypto_session *session = calloc(1, sizeof(*session));

	if (!session)
		return ENOMEM;
	session->key = *key;
	session->direction = direction;
	*sessionp = session;
	return 0;
}

void crypto_session_free(struct crypto_session *session)
{
	if (!session)
		return;
	if (session->context)
		srtp_dealloc(session->context);
	explicit_bzero(session, sizeof(*session));
	free(session);
}

/* Finds or adds the source, and puts it first. NULL if there is no room. */
static struct source *touch_source(struct crypto_session *session, uint32_t ssrc)
{
	struct source *sources = session->sources;
	struct source found = { .ssrc = ssrc };
	size_t at = 0;

	while (at < session->source_count && sources[at].ssrc != ssrc)
		at++;
	if (at < session->source_count) {
		found = sources[at];
	} else if (at < CRYPTO_SOURCES_MAX) {
		session->source_count++;
	} else {
		while (at > 0 && sources[at - 1].self_indexed)
			at--;
		if (at-- == 0)
			return NULL;
		if (session->context)
			srtp_remove_stream(session->context, htonl(sources[at].ssrc));
	}
	memmove(sources + 1, sources, at * sizeof(*sources));
	sources[0] = found;
	return sources;
}

typedef srtp_err_status_t seal_fn(srtp_t, void *, int *, unsigned use_mki, unsigned mki_index);
typedef srtp_err_status_t open_fn(srtp_t, void *, int *, unsigned use_mki);

static int run_seal(struct crypto_session *session, seal_fn *seal, uint8_t *packet, size_t *len)
{
	int length = (int)*len;
	int err = use_key(session);

	if (!err)
		err = errno_of(
			seal(session->context, packet, &length, session->key.mki_len > 0, 0));
	if (!err)
		*len = (size_t)length;
	return err;
}

static int run_open(struct crypto_session *session, open_fn *open, uint32_t ssrc, uint8_t *packet,
		    size_t *len)
{
	int length = (int)*len;
	int err = use_key(session);

	if (!err)
		err = errno_of(open(session->context, packet, &length, session->key.mki_len > 0));
	if (err)
		return err;
	*len = (size_t)length;
	touch_source(session, ssrc);
	return 0;
}

static size_t trailer_len(const struct crypto_key *key)
{
	return crypto_tag_len(key->suite) + key->mki_len;
}

static bool is_rtcp(const uint8_t *packet, size_t len)
{
	return len <= CRYPTO_PACKET_MAX && rtcp_has_header(packet, len);
}

int crypto_seal_rtp(struct crypto_session *session, uint8_t *packet, size_t *len)
{
	struct rtp_header header;

	if (*len > CRYPTO_PACKET_MAX || rtp_parse_sealed(&header, packet, *len) != 0)
		return EBADMSG;

	struct source *source = touch_source(session, header.ssrc);

	if (!source)
		return ENOSPC;
	source->self_indexed = true;
	return run_seal(session, srtp_protect_mki, packet, len);
}

int crypto_open_rtp(struct crypto_session *session, uint8_t *packet, size_t *len)
{
	struct rtp_header header;

	if (*len > CRYPTO_PACKET_MAX || rtp_parse_sealed(&header, packet, *len) != 0 ||
	    header.payload_len < trailer_len(&session->key))
		return EBADMSG;
	return run_open(session, srtp_unprotect_mki, header.ssrc, packet, len);
}

int crypto_seal_rtcp(struct crypto_session *session, uint8_t *packet, size_t *len)
{
	if (!is_rtcp(packet, *len))
		return EBADMSG;

	struct source *source = touch_source(session, rtcp_ssrc(packet));

	if (!source)
		return ENOSPC;
	source->self_indexed = true;
	return crypto_seal_rtcp_at(session, packet, len, source->rtcp_index + 1);
}

int crypto_open_rtcp(struct crypto_session *session, uint8_t *packet, size_t *len)
{
	if (!is_rtcp(packet, *len) ||
	    *len < RTCP_HEADER_LEN + RTCP_INDEX_LEN + trailer_len(&session->key))
		return EBADMSG;
	return run_open(session, srtp_unprotect_rtcp_mki, rtcp_ssrc(packet), packet, len);
}

uint32_t crypto_rtcp_index(const struct crypto_key *key, const uint8_t *packet, size_t len)
{
	/* GCM's tag comes before the index (RFC 7714 9.2), HMAC's after it (RFC 3711 3.4). */
	size_t after = key->suite == CRYPTO_AEAD_AES_128_GCM ? key->mki_len : trailer_len(key);

	if (len < RTCP_HEADER_LEN + RTCP_INDEX_LEN + after)
		return 0;
	return octets_get32(packet + len - after - RTCP_INDEX_LEN) & RTCP_INDEX_MASK;
}

/* Makes `last` the source's last SRTCP index. */
static int skip_rtcp(struct crypto_session *session, struct source *source, uint32_t last)
{
	alignas(4)
		uint8_t blank[RTCP_HEADER_LEN + CRYPTO_TRAILER_MAX] = { 0x80, RTCP_RECEIVER_REPORT,
									0, 1 };
	int err = 0;

	rtcp_set_ssrc(blank, source->ssrc);
	if (last - source->rtcp_index > RTCP_SKIP_MAX) {
		int length = RTCP_HEADER_LEN + RTCP_INDEX_LEN;

		octets_put32(blank + RTCP_HEADER_LEN, last + RTCP_WINDOW - 1);
		err = set_policy(session, false);
		if (!err)
			err = errno_of(srtp_unprotect_rtcp(session->context, blank, &length));
		if (!err)
			source->rtcp_index = last;
	}
	while (!err && source->rtcp_index < last) {
		size_t len = RTCP_HEADER_LEN;

		err = run_seal(session, srtp_protect_rtcp_mki, blank, &len);
		source->rtcp_index += !err;
	}
	return err;
}

int crypto_seal_rtcp_at(struct crypto_session *session, uint8_t *packet, size_t *len,
			uint32_t index)
{
	if (!is_rtcp(packet, *len))
		return EBADMSG;

	struct source *source = touch_source(session, rtcp_ssrc(packet));

	if (!source || index > CRYPTO_RTCP_INDEX_MAX)
		return ENOSPC;
	if (index <= source->rtcp_index)
		return EALREADY;

	int err = skip_rtcp(session, source, index - 1);

	if (!err)
		err = run_seal(session, srtp_protect_rtcp_mki, packet, len);
	if (err)
		return err;
	/* Should another libsrtp2 count differently, nothing goes out under an unplanned nonce. */
	source->rtcp_index = crypto_rtcp_index(&session->key, packet, *len);
	return source->rtcp_index == index ? 0 : EALREADY;
}

int crypto_resume_rtp(struct crypto_session *session, uint32_t ssrc, uint64_t index)
{
	if (index > RTP_RESUME_MAX || !touch_source(session, ssrc))
		return ENOSPC;

	int err = set_policy(session, false);

	for (uint64_t at = index % RTP_STEP; !err && at <= index; at += RTP_STEP) {
		alignas(4) uint8_t blank[RTP_HEADER_LEN + CRYPTO_TRAILER_MAX];
		int length = RTP_HEADER_LEN;

		rtp_write(&(struct rtp_header){ .sequence = (uint16_t)at, .ssrc = ssrc }, blank);
		err = errno_of(srtp_unprotect(session->context, blank, &length));
	}
	return err;
}

uint32_t crypto_rtp_rollovers(const struct crypto_session *session, uint32_t ssrc)
{
	uint32_t rollovers = 0;

	if (session->context)
		srtp_get_stream_roc(session->context, ssrc, &rollovers);
	return rollovers;
}

void crypto_prefetch(const struct crypto_session *session, unsigned depth)
{
	if (!session)
		return;
	if (depth == 0)
		prefetch(session, offsetof(struct crypto_session, sources[1]));
	else if (depth == 1 && session->context)
		prefetch(session->context, CONTEXT_SPAN);
	else /* libsrtp2's own look-up is the only way to its stream */
		crypto_rtp_rollovers(session, session->sources[0].ssrc);
}
