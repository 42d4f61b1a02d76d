#include "authz/token_keys.h"

#include <errno.h>
#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/param_build.h>
#include <openssl/pem.h>
#include <stdint.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/json/file.h"
#include "lib/wire/base64.h"

#define RSA_MIN_BITS 2048 /* RFC 7518 3.3 */
#define RSA_MAX_BYTES 2048
#define COORDINATE_MAX_BYTES 66

static const struct curve {
	const char *jwk_name;
	const char *openssl_name;
	const char *algorithm;
	size_t coordinate_bytes;
} curves[] = {
	{ "P-256", "prime256v1", "ES256", 32 },
	{ "P-384", "secp384r1", "ES384", 48 },
	{ "P-521", "secp521r1", "ES512", COORDINATE_MAX_BYTES },
};

static const char private_key_fault[] = "this is a private key; expected only the public one";
static const char out_of_memory[] = "out of memory";

static const struct curve *find_curve(const char *name)
{
	for (size_t i = 0; i < ARRAY_LEN(curves); i++)
		if (strcmp(name, curves[i].jwk_name) == 0 ||
		    strcmp(name, curves[i].openssl_name) == 0)
			return &curves[i];
	return NULL;
}

static const char *algorithm_of(EVP_PKEY *key)
{
	const struct curve *curve;
	char name[32];

	if (EVP_PKEY_is_a(key, "RSA"))
		return EVP_PKEY_get_bits(key) >= RSA_MIN_BITS ? "RS" : NULL;
	if (EVP_PKEY_get_group_name(key, name, sizeof(name), NULL) && (curve = find_curve(name)))
		return curve->algorithm;
	return NULL;
}

/* This and the other readers return NULL, or what is wrong. `only` may narrow the algorithm. */
static const char *add_key(struct token_key_list *keys, EVP_PKEY *key, const char *id,
			   const char *only)
{
	const char *algorithm = algorithm_of(key);
	struct token_key *items;
	struct token_key *added;

	if (!algorithm)
		return "expected an RSA key of at least 2048 bits, or an EC key on P-256, P-384 or "
		       "P-521";
	if (only && strncmp(only, algorithm, strlen(algorithm)) != 0)
		return "\"alg\" does not suit the key";
	if (!(items = reallocarray(keys->items, keys->count + 1, sizeof(*items))))
		return out_of_memory;
	keys->items = items;
	added = &items[keys->count++];
	*added = (struct token_key){ .public_key = EVP_PKEY_up_ref(key) ? key : NULL };
	text_copy(added->algorithm, sizeof(added->algorithm), only ? only : algorithm);
	return added->public_key && text_replace(&added->id, id) == 0 ? NULL : out_of_memory;
}

static const char *read_pem_block(struct token_key_list *keys, const char *label,
				  const uint8_t *der, long len)
{
	EVP_PKEY *key = NULL;
	const char *fault;

	if (strstr(label, "PRIVATE"))
		return private_key_fault;
	if (strcmp(label, PEM_STRING_PUBLIC) == 0) {
		key = d2i_PUBKEY(NULL, &der, len);
	} else if (strcmp(label, PEM_STRING_RSA_PUBLIC) == 0) {
		key = d2i_PublicKey(EVP_PKEY_RSA, NULL, &der, len);
	} else if (strcmp(label, PEM_STRING_X509) == 0) {
		X509 *certificate = d2i_X509(NULL, &der, len);

		key = certificate ? X509_get_pubkey(certificate) : NULL;
		X509_free(certificate);
	}
	fault = key ? add_key(keys, key, NULL, NULL) : "expected a public key or a certificate";
	EVP_PKEY_free(key);
	return fault;
}

static const char *read_pem(struct token_key_list *keys, const struct buf *text, size_t *number)
{
	BIO *input = BIO_new_mem_buf(buf_text(text), (int)text->len);
	const char *fault = input ? NULL : out_of_memory;
	char *label;
	char *headers;
	uint8_t *der;
	long len;

	ERR_clear_error();
	for (*number = 1; !fault && PEM_read_bio(input, &label, &headers, &der, &len);) {
		if (!(fault = read_pem_block(keys, label, der, len)))
			++*number;
		OPENSSL_free(label);
		OPENSSL_free(headers);
		OPENSSL_clear_free(der, (size_t)len);
	}
	if (!fault && ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE)
		fault = "the PEM text is damaged";
	BIO_free(input);
	return fault;
}

static const char *member(json_t *jwk, const char *name)
{
	return json_string_value(json_object_get(jwk, name));
}

/* Returns how many octets there are, or 0. */
static size_t read_octets(uint8_t *out, size_t size, json_t *jwk, const char *name)
{
	const char *text = member(jwk, name);
	size_t len = 0;

	return text && base64url_parse(out, size, &len, text, strcspn(text, "=")) ? len : 0;
}

static EVP_PKEY *key_from(const char *type, OSSL_PARAM *parameters)
{
	EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_name(NULL, type, NULL);
	EVP_PKEY *key = NULL;

	if (context && parameters && EVP_PKEY_fromdata_init(context) > 0)
		EVP_PKEY_fromdata(context, &key, EVP_PKEY_PUBLIC_KEY, parameters);
	EVP_PKEY_CTX_free(context);
	return key;
}

static BIGNUM *read_number(json_t *jwk, const char *name)
{
	uint8_t octets[RSA_MAX_BYTES];
	size_t len = read_octets(octets, sizeof(octets), jwk, name);

	return len ? BN_bin2bn(octets, (int)len, NULL) : NULL;
}

static EVP_PKEY *rsa_from_jwk(json_t *jwk)
{
	OSSL_PARAM_BLD *builder = OSSL_PARAM_BLD_new();
	BIGNUM *modulus = read_number(jwk, "n");
	BIGNUM *exponent = read_number(jwk, "e");
	OSSL_PARAM *parameters = NULL;
	EVP_PKEY *key;

	if (builder && modulus && exponent && BN_is_odd(exponent) && !BN_is_one(exponent) &&
	    OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_N, modulus) &&
	    OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_E, exponent))
		parameters = OSSL_PARAM_BLD_to_param(builder);
	key = key_from("RSA", parameters);
	OSSL_PARAM_free(parameters);
	OSSL_PARAM_BLD_free(builder);
	BN_free(modulus);
	BN_free(exponent);
	return key;
}

/* Against RFC 7518 6.2.1.2, some issuers leave out the leading zeros, which one key in 128 has. */
static bool read_coordinate(uint8_t *out, size_t size, json_t *jwk, const char *name)
{
	size_t len = read_octets(out, size, jwk, name);

	memmove(out + size - len, out, len);
	memset(out, 0, size - len);
	return len > 0;
}

static EVP_PKEY *ec_from_jwk(json_t *jwk)
{
	const char *name = member(jwk, "crv");
	const struct curve *curve = name ? find_curve(name) : NULL;
	uint8_t point[1 + 2 * COORDINATE_MAX_BYTES] = { POINT_CONVERSION_UNCOMPRESSED };
	size_t size = curve ? curve->coordinate_bytes : 0;

	if (!curve || !read_coordinate(point + 1, size, jwk, "x") ||
	    !read_coordinate(point + 1 + size, size, jwk, "y"))
		return NULL;
	return key_from(
		"EC", (OSSL_PARAM[]){
			      OSSL_PARAM_construct_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME,
							       (char *)curve->openssl_name, 0),
			      OSSL_PARAM_octet_string(OSSL_PKEY_PARAM_PUB_KEY, point, 1 + 2 * size),
			      OSSL_PARAM_END });
}

static const char *read_jwk(struct token_key_list *keys, json_t *jwk)
{
	const char *type = member(jwk, "kty");
	const char *use = member(jwk, "use");
	const char *algorithm = member(jwk, "alg");
	const char *fault;
	EVP_PKEY *key;
	bool is_rsa;

	if (!type)
		return "expected an object with \"kty\"";
	if (json_object_get(jwk, "d") || json_object_get(jwk, "k"))
		return private_key_fault;
	is_rsa = strcmp(type, "RSA") == 0;
	/* An identity server's set also holds keys for other purposes (RFC 7517 5). */
	if ((!is_rsa && strcmp(type, "EC") != 0) || (use && strcmp(use, "sig") != 0) ||
	    (algorithm &&
	     !(strlen(algorithm) == 5 && strchr("RE", *algorithm) && algorithm[1] == 'S')))
		return NULL;
	if (!(key = is_rsa ? rsa_from_jwk(jwk) : ec_from_jwk(jwk)))
		return is_rsa ? "expected a modulus \"n\" and an exponent \"e\" in base64url"
			      : "expected \"crv\" (P-256, P-384 or P-521) and a point on it, \"x\" "
				"and \"y\" in base64url";
	fault = add_key(keys, key, member(jwk, "kid"), algorithm);
	EVP_PKEY_free(key);
	return fault;
}

static const char *read_jwks(struct token_key_list *keys, json_t *root, size_t *number)
{
	json_t *set = json_object_get(root, "keys");

	*number = 1;
	if (!set)
		return read_jwk(keys, root);
	for (; *number <= json_array_size(set); ++*number) {
		const char *fault = read_jwk(keys, json_array_get(set, *number - 1));

		if (fault)
			return fault;
	}
	return NULL;
}

static int read_text(struct token_key_list *keys, const char *path, const struct buf *text,
		     struct buf *error)
{
	const char *start = buf_text(text) + strspn(buf_text(text), " \t\r\n");
	size_t count_before = keys->count;
	const char *fault;
	size_t number;

	if (*start == '{') {
		json_t *root;
		int err = json_file_parse(path, text, &root, error);

		if (err)
			return err;
		fault = read_jwks(keys, root, &number);
		json_decref(root);
	} else {
		fault = read_pem(keys, text, &number);
	}
	ERR_clear_error();
	if (!fault && keys->count > count_before)
		return 0;
	error_start_line(error);
	if (fault)
		buf_printf(error, "%s: key %zu: %s", path, number, fault);
	else
		buf_printf(error, "%s: expected an RSA or EC key for signatures, as PEM or JWKS",
			   path);
	return fault == out_of_memory ? ENOMEM : EINVAL;
}

int token_keys_read(struct token_key_list *keys, const char *path, struct buf *error)
{
	struct buf text = { 0 };
	int err;

	if ((err = file_read(path, &text, error)) == 0 &&
	    (err = file_decode(path, &text, error)) == 0)
		err = read_text(keys, path, &text, error);
	buf_free(&text);
	return err;
}

void token_keys_free(struct token_key_list *keys)
{
	for (size_t i = 0; i < keys->count; i++) {
		EVP_PKEY_free(keys->items[i].public_key);
		free(keys->items[i].id);
	}
	free(keys->items);
	*keys = (struct token_key_list){ 0 };
}
