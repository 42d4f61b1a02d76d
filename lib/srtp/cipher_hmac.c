/* HMAC-SHA1. */
#include <nettle/hmac.h>
#include <stdlib.h>
#include <string.h>

#include "lib/srtp/ciphers.h"

struct hmac {
	srtp_auth_t auth;
	struct hmac_sha1_ctx context;
};

static srtp_err_status_t make(srtp_auth_t **authp, int key_len, int tag_len)
{
	if (key_len < 0 || tag_len < 0 || tag_len > SHA1_DIGEST_SIZE)
		return srtp_err_status_bad_param;

	struct hmac *hmac = calloc(1, sizeof(*hmac));

	if (!hmac)
		return srtp_err_status_alloc_fail;
	hmac->auth = (srtp_auth_t){ .type = &cipher_hmac_sha1,
				    .state = &hmac->context,
				    .out_len = tag_len,
				    .key_len = key_len };
	*authp = &hmac->auth;
	return srtp_err_status_ok;
}

static srtp_err_status_t destroy(srtp_auth_t *auth)
{
	explicit_bzero(auth, sizeof(struct hmac));
	free(auth);
	return srtp_err_status_ok;
}

static srtp_err_status_t set_key(void *context, const uint8_t *key, int len)
{
	hmac_sha1_set_key(context, (size_t)len, key);
	return srtp_err_status_ok;
}

static srtp_err_status_t start(void *state)
{
	struct hmac_sha1_ctx *context = state;

	context->state = context->inner;
	return srtp_err_status_ok;
}

static srtp_err_status_t add_text(void *context, const uint8_t *text, int len)
{
	if (len < 0)
		return srtp_err_status_bad_param;
	hmac_sha1_update(context, (size_t)len, text);
	return srtp_err_status_ok;
}

static srtp_err_status_t finish(void *context, const uint8_t *text, int len, int tag_len,
				uint8_t *tag)
{
	srtp_err_status_t status = add_text(context, text, len);

	if (status == srtp_err_status_ok)
		hmac_sha1_digest(context, (size_t)tag_len, tag);
	return status;
}

/* RFC 2202 3, test case 2 */
static const srtp_auth_test_case_t known_answer = {
	.key_length_octets = 4,
	.key = (const uint8_t *)"Jefe",
	.data_length_octets = 28,
	.data = (const uint8_t *)"what do ya want for nothing?",
	.tag_length_octets = 10,
	.tag = (const uint8_t *)"\xef\xfc\xdf\x6a\xe5\xeb\x2f\xa2\xd2\x74",
};

const srtp_auth_type_t cipher_hmac_sha1 = {
	.alloc = make,
	.dealloc = destroy,
	.init = set_key,
	.compute = finish,
	.update = add_text,
	.start = start,
	.description = "HMAC-SHA1 by Nettle",
	.test_data = &known_answer,
	.id = SRTP_HMAC_SHA1,
};
