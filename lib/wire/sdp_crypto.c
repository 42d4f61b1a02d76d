/* a=crypto: SDES (RFC 4568 9). */
#include <inttypes.h>

#include "lib/wire/base64.h"
#include "lib/wire/sdp_attribute.h"

#define MAX_TAG 999999999

static const struct {
	const char *name;
	size_t salt_len;
} suites[] = {
	[SDP_SUITE_UNSUPPORTED] = { "unsupported", 0 },
	[SDP_AES_CM_128_HMAC_SHA1_80] = { "AES_CM_128_HMAC_SHA1_80", 14 },
	[SDP_AEAD_AES_128_GCM] = { "AEAD_AES_128_GCM", 12 },
};

const char *sdp_suite_name(enum sdp_suite suite)
{
	return suites[suite].name;
}

size_t sdp_suite_key_salt_len(enum sdp_suite suite)
{
	return suite == SDP_SUITE_UNSUPPORTED ? 0 : SDP_SRTP_KEY_LEN + suites[suite].salt_len;
}

static bool parse_mki(struct sdp_crypto *crypto, struct span field)
{
	struct span digits = span_cut(&field, ':');
	uint64_t value;
	uint64_t len;

	if (!span_to_uint(field, SDP_SRTP_MAX_MKI_LEN, &len) || !len ||
	    !span_to_uint(digits, (UINT64_C(1) << (8 * len)) - 1, &value))
		return false;
	crypto->mki = (uint32_t)value;
	crypto->mki_len = (uint8_t)len;
	return true;
}

/* inline:KEY[|LIFETIME][|MKI:LENGTH]. The lifetime binds the sender; a list of keys is refused. */
static bool parse_key(struct sdp_crypto *crypto, struct span rest)
{
	if (!span_skip(&rest, "inline:") || memchr(rest.data, ';', rest.len))
		return false;

	struct span key = span_cut(&rest, '|');
	size_t len;

	if (!base64_parse(crypto->key_salt, sizeof(crypto->key_salt), &len, key.data, key.len) ||
	    len != sdp_suite_key_salt_len(crypto->suite))
		return false;
	while (rest.len) {
		struct span field = span_cut(&rest, '|');

		if (memchr(field.data, ':', field.len) && !parse_mki(crypto, field))
			return false;
	}
	return true;
}

/* All but the window hint and those marked optional weaken or change SRTP (RFC 4568 6.3). */
static bool parameters_are_harmless(struct span rest)
{
	while (rest.len) {
		struct span parameter = span_word(&rest);

		if (!span_skip(&parameter, "WSH=") && !span_skip(&parameter, "-"))
			return false;
	}
	return true;
}

/* A full list makes room by dropping its last unsupported entry. */
static void append(struct sdp_media *media, const struct sdp_crypto *crypto)
{
	for (size_t i = SDP_MAX_CRYPTO; media->crypto_count == SDP_MAX_CRYPTO && i-- > 0;) {
		if (media->crypto[i].suite != SDP_SUITE_UNSUPPORTED)
			continue;
		media->crypto_count--;
		memmove(&media->crypto[i], &media->crypto[i + 1],
			(media->crypto_count - i) * sizeof(*crypto));
	}
	if (media->crypto_count < SDP_MAX_CRYPTO)
		media->crypto[media->crypto_count++] = *crypto;
}

const char *sdp_crypto_parse(struct sdp_media *media, struct span value)
{
	uint64_t tag;

	if (!span_to_uint(span_word(&value), MAX_TAG, &tag))
		return "Bad SDP crypto tag";

	struct sdp_crypto crypto = { .tag = (uint32_t)tag };
	struct span name = span_word(&value);
	struct span key = span_word(&value);

	for (size_t i = SDP_SUITE_UNSUPPORTED + 1; i < ARRAY_LEN(suites); i++)
		if (span_is(name, suites[i].name))
			crypto.suite = (enum sdp_suite)i;
	if (!parse_key(&crypto, key) || !parameters_are_harmless(value))
		crypto = (struct sdp_crypto){ .tag = (uint32_t)tag };
	append(media, &crypto);
	explicit_bzero(&crypto, sizeof(crypto));
	return NULL;
}

void sdp_crypto_write(struct buf *out, const struct sdp_crypto *crypto)
{
	if (crypto->suite == SDP_SUITE_UNSUPPORTED)
		return;
	buf_printf(out, "a=crypto:%" PRIu32 " %s inline:", crypto->tag,
		   sdp_suite_name(crypto->suite));
	base64_write(out, crypto->key_salt, sdp_suite_key_salt_len(crypto->suite));
	if (crypto->mki_len)
		buf_printf(out, "|%" PRIu32 ":%u", crypto->mki, crypto->mki_len);
	buf_add_text(out, "\r\n");
}
