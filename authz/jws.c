/* libjwt would do this, but Debian 12's refuses every token of the type at+jwt (RFC 9068). */
#include "authz/jws.h"

#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/evp.h>

#include "lib/base/text.h"

/* A JWS has R and S side by side, and OpenSSL wants them in DER. Returns the length, or 0. */
static size_t ecdsa_to_der(const struct jws *jws, EVP_PKEY *key, uint8_t **der)
{
	int half = (EVP_PKEY_get_bits(key) + 7) / 8;

	if (jws->signature_len != 2 * (size_t)half)
		return 0;

	ECDSA_SIG *signature = ECDSA_SIG_new();
	BIGNUM *r = BN_bin2bn(jws->signature, half, NULL);
	BIGNUM *s = BN_bin2bn(jws->signature + half, half, NULL);
	int len = 0;

	if (signature && r && s && ECDSA_SIG_set0(signature, r, s)) {
		len = i2d_ECDSA_SIG(signature, der);
	} else {
		BN_free(r);
		BN_free(s);
	}
	ECDSA_SIG_free(signature);
	return len > 0 ? (size_t)len : 0;
}

bool jws_verify(const struct jws *jws, const char *algorithm, EVP_PKEY *key)
{
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	uint8_t *der = NULL;
	size_t len = EVP_PKEY_is_a(key, "EC") ? ecdsa_to_der(jws, key, &der) : jws->signature_len;
	char digest[sizeof("SHA512")];
	bool ok;

	text_format(digest, sizeof(digest), "SHA%s", algorithm + 2);
	ok = context && len &&
	     EVP_DigestVerifyInit_ex(context, NULL, digest, NULL, NULL, key, NULL) == 1 &&
	     EVP_DigestVerify(context, der ? der : jws->signature, len, (const uint8_t *)jws->input,
			      jws->input_len) == 1;
	OPENSSL_free(der);
	EVP_MD_CTX_free(context);
	ERR_clear_error();
	return ok;
}
