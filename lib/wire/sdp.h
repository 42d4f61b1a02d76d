/*
 * Session descriptions (RFC 8866), as far as an MCPTT call needs them.
 *
 * The structs are plain data whose texts are borrowed: from literals, or from the parsed
 * description that they were assigned from. To re-originate an offer, assign its lines to an
 * array of your own, change what is yours, and write:
 *
 *	struct sdp_media lines[] = { *sdp_speech(offer) };
 *	lines[0].address = our_address_and_port;
 *	sdp_write(&out, &(struct sdp){ .origin = ours, .media = lines, .media_count = 1 });
 *
 * A parsed description takes about 2 kB a line, so keep the text of one that is seldom needed.
 */
#ifndef LIB_WIRE_SDP_H
#define LIB_WIRE_SDP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/addr.h"
#include "lib/base/buf.h"
#include "lib/wire/cause.h"

#define SDP_MAX_BYTES 65536
#define SDP_MAX_KEPT_BYTES 16384 /* of verbatim values, so that what is written parses again */
#define SDP_MAX_MEDIA 16
#define SDP_MAX_FORMATS 32   /* on one line */
#define SDP_MAX_CRYPTO 8     /* on one line; unsupported ones give way to supported ones */
#define SDP_MAX_BANDWIDTHS 6 /* at one level; further ones are passed over */

#define SDP_SRTP_KEY_LEN 16
#define SDP_SRTP_MAX_SALT_LEN 14
#define SDP_SRTP_MAX_MKI_LEN 4

/* As the author of the description sees it. The values are stored. */
enum sdp_direction {
	SDP_SENDRECV,
	SDP_SENDONLY,
	SDP_RECVONLY,
	SDP_INACTIVE
};

enum sdp_kind {
	SDP_OTHER, /* type, proto and other_formats say what it is */
	SDP_AUDIO, /* m=audio over RTP/AVP, RTP/AVPF, RTP/SAVP or RTP/SAVPF */
	SDP_FLOOR  /* m=application udp MCPTT */
};

struct sdp_format {
	uint8_t number;
	uint32_t clock_rate; /* 0 if unknown */
	const char *name;    /* "AMR-WB"; "" if unknown. Compare without case */
	const char *rtpmap;  /* "AMR-WB/16000/1", verbatim; NULL writes no a=rtpmap */
	const char *fmtp;    /* verbatim, or NULL */
	/* What the parser makes of those two; all zero for the usual. The writer ignores it. */
	uint8_t extra_channels; /* beyond the first */
	uint8_t packing;        /* of AMR and AMR-WB; see sdp_format.h */
	uint16_t mode_set;      /* likewise: a bit for each mode, or 0 for any */
};

enum sdp_suite {
	SDP_SUITE_UNSUPPORTED, /* also a known suite with a parameter that we cannot honour */
	SDP_AES_CM_128_HMAC_SHA1_80,
	SDP_AEAD_AES_128_GCM
};

/* a=crypto (RFC 4568, RFC 7714 14.1). Of an unsupported one only the tag is set. */
struct sdp_crypto {
	uint32_t tag;
	enum sdp_suite suite;
	uint8_t key_salt[SDP_SRTP_KEY_LEN + SDP_SRTP_MAX_SALT_LEN]; /* sdp_suite_key_salt_len */
	uint8_t mki_len;                                            /* 0: no MKI */
	uint32_t mki;
};

/* a=fmtp:MCPTT (TS 24.380 12.1.2). */
struct sdp_floor {
	bool queueing;
	bool granted;
	bool implicit_request;
	bool no_floor_ctrl;
	bool has_priority;
	bool has_ssrc;
	bool has_floor_ssrc;
	uint8_t priority;
	uint32_t ssrc;
	uint32_t floor_ssrc;
};

struct sdp_bandwidths {
	size_t count;
	const char *values[SDP_MAX_BANDWIDTHS]; /* "AS:38" */
};

struct sdp_media {
	enum sdp_kind kind;
	/*
	 * Host and port. Port 0 is a rejected line; a wildcard host is hold (RFC 3264 8.4). Only a
	 * rejected line or one of kind SDP_OTHER can be without a host: then the port is 0 too.
	 */
	struct addr address;
	enum sdp_direction direction; /* the session's, unless the line has its own */
	struct sdp_bandwidths bandwidths;
	const char *key_mgmt; /* "mikey AQAF...", verbatim, or NULL; see sdp_key_mgmt */

	/* SDP_OTHER. The parser sets them for every kind; the writer reads them for this one. */
	const char *type;          /* "video" */
	const char *proto;         /* "RTP/AVP" */
	const char *other_formats; /* "96 97" */

	/* SDP_AUDIO */
	bool secure;      /* RTP/SAVP or RTP/SAVPF */
	bool feedback;    /* RTP/AVPF or RTP/SAVPF */
	bool speech;      /* i=speech */
	bool rtcp_mux;    /* a=rtcp-mux */
	struct addr rtcp; /* a=rtcp, or unset; see sdp_rtcp_address */
	unsigned ptime;   /* 0: absent */
	unsigned maxptime;
	bool has_ssrc; /* the first a=ssrc */
	uint32_t ssrc;
	const char *ssrc_attribute; /* "cname:x", or NULL */
	size_t format_count;
	struct sdp_format formats[SDP_MAX_FORMATS];

	/* SDP_FLOOR */
	struct sdp_floor floor;

	/* SDP_AUDIO. These stay last, for sdp_without_keys. */
	size_t crypto_count;
	struct sdp_crypto crypto[SDP_MAX_CRYPTO];
};

struct sdp {
	uint64_t session_id; /* o=; a number too long for 64 bits wraps around */
	uint64_t version;
	struct addr origin; /* unset if o= names a host; the first line's address is then written */
	struct sdp_bandwidths bandwidths;
	const char *key_mgmt; /* at session level, or NULL */
	size_t media_count;
	struct sdp_media *media;
};

/* text need not be terminated, and is not needed afterwards. */
const char *sdp_read(struct sdp **sdpp, const char *text, size_t len);
/* Whether a cause from sdp_read is of a valid description that asks for what we cannot do. */
bool sdp_is_unsupported(const char *cause);
/* A copy that borrows nothing. Returns 0, ENOMEM, or EINVAL if it is no valid description. */
int sdp_copy(struct sdp **copyp, const struct sdp *sdp);
/* For what sdp_read and sdp_copy made. Wipes the keys. Takes NULL. */
void sdp_free(struct sdp *sdp);

/* Appends to out. Unsupported a=crypto lines are left out; a rejected line is its m= alone. */
void sdp_write(struct buf *out, const struct sdp *sdp);

/* Of the lines that are not rejected: the audio line marked i=speech, or else the first. */
struct sdp_media *sdp_speech(const struct sdp *sdp);
/* The first floor control line that is not rejected. Both return NULL if there is none. */
struct sdp_media *sdp_floor(const struct sdp *sdp);

/* The line's a=key-mgmt, or else the session's, or NULL. */
const char *sdp_key_mgmt(const struct sdp *sdp, const struct sdp_media *media);
/* Where the line's author takes RTCP if it is not multiplexed: a=rtcp, or else the next port. */
struct addr sdp_rtcp_address(const struct sdp_media *media);
const struct sdp_format *sdp_find_format(const struct sdp_media *media, unsigned number);
/* A copy with no a=crypto, which therefore needs no wiping. It borrows from `media`. */
struct sdp_media sdp_without_keys(const struct sdp_media *media);
/* The line that rejects `offered` in an answer (RFC 3264 6). It borrows from `offered`. */
struct sdp_media sdp_rejection(const struct sdp_media *offered);

/* Whether the line's author sends, and receives. One on hold by address does not receive. */
bool sdp_sends(const struct sdp_media *media);
bool sdp_receives(const struct sdp_media *media);
enum sdp_direction sdp_effective_direction(const struct sdp_media *media); /* the two in one */
enum sdp_direction sdp_direction_of(bool sends, bool receives);
bool sdp_direction_sends(enum sdp_direction direction);
bool sdp_direction_receives(enum sdp_direction direction);

const char *sdp_suite_name(enum sdp_suite suite);
size_t sdp_suite_key_salt_len(enum sdp_suite suite); /* 30, 28, or 0 if unsupported */

#endif
