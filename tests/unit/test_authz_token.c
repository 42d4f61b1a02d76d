/* Access tokens. They are signed here with OpenSSL alone, not with the library that checks them. */
#include "authz/token.h"

#include <errno.h>
#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/hmac.h>
#include <openssl/pem.h>

#include "lib/base/text.h"
#include "tests/unit/store_node.h"

#define NOW_S 2000000000
#define USER_AND_SCOPE "'mcptt_id': 'SIP:ana@Example.org', 'scope': 'openid " TOKEN_SCOPE "'"
#define VALID "'exp': 9000000000, " USER_AND_SCOPE
#define RS256 "'alg': 'RS256'"
#define ES256 "'alg': 'ES256'"

static EVP_PKEY *rsa, *ec, *stranger;
static struct token_policy *policy;
static struct token_settings settings;
static struct buf token, error;

static void add_base64url(struct buf *out, const void *bytes, size_t len)
{
	char text[2000];

	EVP_EncodeBlock((uint8_t *)text, bytes, (int)len);
	for (const char *at = text; *at && *at != '='; at++)
		buf_add(out, *at == '+' ? "-" : *at == '/' ? "_" : at, 1);
}

static void add_object(const char *members)
{
	char json[1000];

	text_format(json, sizeof(json), "{%s}", members);
	for (char *quote; (quote = strchr(json, '\''));)
		*quote = '"';
	add_base64url(&token, json, strlen(json));
}

/* Without a key the signature is empty. */
static const char *make(EVP_PKEY *key, const char *header, const char *claims)
{
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	uint8_t signature[512];
	size_t len = key ? sizeof(signature) : 0;

	buf_free(&token);
	add_object(header);
	buf_add_text(&token, ".");
	add_object(claims);
	if (key) {
		EVP_DigestSignInit(context, NULL, EVP_sha256(), NULL, key);
		EVP_DigestSign(context, signature, &len, (uint8_t *)token.data, token.len);
	}
	if (key && key != rsa) {
		const uint8_t *der = signature;
		ECDSA_SIG *pair = d2i_ECDSA_SIG(NULL, &der, (long)len);

		BN_bn2binpad(ECDSA_SIG_get0_r(pair), signature, 32);
		BN_bn2binpad(ECDSA_SIG_get0_s(pair), signature + 32, 32);
		ECDSA_SIG_free(pair);
		len = 64;
	}
	EVP_MD_CTX_free(context);
	buf_add_text(&token, ".");
	add_base64url(&token, signature, len);
	return token.data;
}

static void add_pem(struct buf *out, EVP_PKEY *key, bool is_private)
{
	BIO *memory = BIO_new(BIO_s_mem());
	char *text;
	long len;

	if (is_private)
		PEM_write_bio_PrivateKey(memory, key, NULL, NULL, 0, NULL, NULL);
	else
		PEM_write_bio_PUBKEY(memory, key);
	len = BIO_get_mem_data(memory, &text);
	buf_add(out, text, (size_t)len);
	BIO_free(memory);
}

static void add_member(struct buf *out, const char *name, EVP_PKEY *key, const char *parameter)
{
	uint8_t bytes[256];
	int len = key == rsa ? 256 : 32;
	BIGNUM *number = NULL;

	EVP_PKEY_get_bn_param(key, parameter, &number);
	BN_bn2binpad(number, bytes, len);
	BN_free(number);
	buf_printf(out, ", '%s': '", name);
	add_base64url(out, bytes, (size_t)len);
	buf_add_text(out, "'");
}

/* Frees the text. */
static int load(struct buf *key_file)
{
	static char *path;

	path = (char *)sample_json("keys", buf_text(key_file));
	buf_free(key_file);
	buf_free(&error);
	token_policy_free(policy);
	policy = NULL;
	settings.key_files = (struct text_list){ &path, 1 };
	return token_policy_load(&policy, &settings, &error);
}

static int load_both_keys(void)
{
	struct buf pem = { 0 };

	add_pem(&pem, rsa, false);
	add_pem(&pem, ec, false);
	return load(&pem);
}

static int set_up(UNUSED void **state)
{
	static char *algorithms[] = { "RS256", "ES256" };

	settings = (struct token_settings){ .algorithms = { algorithms, 2 } };
	return load_both_keys();
}

/* "allowed", or why not. */
static const char *judge(const char *text)
{
	struct token_result result;

	token_verify(policy, text, NOW_S * INT64_C(1000), &result);
	if (result.verdict.status) {
		assert_int_equal(result.verdict.status, 403);
		assert_int_equal(result.verdict.warning, 101);
	} else {
		assert_string_equal(result.mcptt_id, ANA);
	}
	return result.verdict.reason;
}

static void only_a_signature_by_a_configured_key_counts(UNUSED void **state)
{
	assert_contains(judge(make(rsa, RS256, VALID)), "allowed");
	assert_contains(judge(make(ec, ES256, VALID)), "allowed");
	assert_contains(judge(make(stranger, ES256, VALID)), "signature is wrong");
	assert_contains(judge(make(ec, RS256, VALID)), "signature is wrong");
	assert_contains(judge(make(rsa, ES256, VALID)), "signature is wrong");
	assert_contains(judge(make(NULL, RS256, VALID)), "not a signed JWT");
	assert_contains(judge(make(rsa, RS256 ", 'crit': ['b64']", VALID)), "extension");
}

static void a_token_does_not_choose_its_algorithm(UNUSED void **state)
{
	struct buf pem = { 0 };
	uint8_t mac[32];

	assert_contains(judge(make(NULL, "'alg': 'none'", VALID)), "not a signed JWT");
	assert_contains(judge(make(rsa, "'alg': 'none'", VALID)), "token_algorithms");
	assert_contains(judge(make(rsa, "'alg': 'RS512'", VALID)), "token_algorithms");
	assert_contains(judge(make(rsa, "'alg': 'none', " RS256, VALID)), "not a signed JWT");

	add_pem(&pem, rsa, false);
	make(NULL, "'alg': 'HS256'", VALID);
	HMAC(EVP_sha256(), pem.data, (int)pem.len, (uint8_t *)token.data, token.len - 1, mac, NULL);
	add_base64url(&token, mac, sizeof(mac));
	assert_contains(judge(token.data), "token_algorithms");
	settings.algorithms = (struct text_list){ (char *[]){ "HS256" }, 1 };
	assert_int_equal(load(&pem), EINVAL);
	assert_contains(buf_text(&error), "identity.token_algorithms: expected");
}

static void each_claim_is_checked(UNUSED void **state)
{
	static const char *const cases[][2] = {
		{ "'exp': 1999999971, " USER_AND_SCOPE, "allowed" },
		{ "'exp': 1999999970, " USER_AND_SCOPE, "has expired" },
		{ "'exp': '9000000000', " USER_AND_SCOPE, "no expiry" },
		{ USER_AND_SCOPE, "no expiry" },
		{ VALID ", 'nbf': 2000000030", "allowed" },
		{ VALID ", 'nbf': 2000000031", "not valid yet" },
		{ "'exp': 9e9, 'mcptt_id': '" ANA "', 'scope': ['" TOKEN_SCOPE "']", "allowed" },
		{ "'exp': 9e9, 'mcptt_id': '" ANA "', 'scope': '" TOKEN_SCOPE "x'", "scope" },
		{ "'exp': 9e9, 'mcptt_id': '" ANA "'", "scope" },
		{ "'exp': 9e9, 'scope': '" TOKEN_SCOPE "'", "mcptt_id" },
		{ "'exp': 9e9, 'scope': '" TOKEN_SCOPE "', 'mcptt_id': 'ana'", "mcptt_id" },
		{ VALID ", 'mcptt_id': '" BEN "'", "not a signed JWT" },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++)
		assert_contains(judge(make(ec, ES256, cases[i][0])), cases[i][1]);
	settings.issuer = "idms";
	settings.audience = "us";
	assert_int_equal(load_both_keys(), 0);
	assert_contains(judge(make(ec, ES256, VALID ", 'aud': 'us'")), "issuer");
	assert_contains(judge(make(ec, ES256, VALID ", 'iss': 'idms', 'aud': 'use'")), "audience");
	assert_contains(judge(make(ec, ES256, VALID ", 'iss': 'idms', 'aud': [1, 'us']")),
			"allowed");
}

static void a_token_that_is_cut_short_or_altered_is_refused(UNUSED void **state)
{
	char huge[TOKEN_MAX_LEN + 2] = { 0 };

	assert_contains(judge(memset(huge, '.', TOKEN_MAX_LEN + 1)), "too long");
	for (int i = 0; i < 2; i++) {
		make(i ? ec : rsa, i ? ES256 : RS256, VALID);
		/* The last character has bits to spare. */
		for (size_t at = 0; at < token.len - 1; at += 3) {
			char was = token.data[at];
			const char changes[] = { '\0', '.', was == 'A' ? 'B' : 'A' };

			for (size_t k = 0; k < ARRAY_LEN(changes); k++)
				if ((token.data[at] = changes[k]) != was)
					assert_string_not_equal(judge(token.data), "allowed");
			token.data[at] = was;
		}
	}
}

static void a_key_set_is_searched_by_key_id(UNUSED void **state)
{
	struct buf set = { 0 };

	buf_add_text(&set, "{'keys': [{'kty': 'OKP'}, {'kty': 'RSA', 'kid': 'r', 'e': 'AQAB'");
	add_member(&set, "n", rsa, OSSL_PKEY_PARAM_RSA_N);
	for (int i = 0; i < 2; i++) {
		buf_printf(&set, "}, {'kty': 'EC', 'crv': 'P-256', 'use': '%s'", i ? "enc" : "sig");
		add_member(&set, "x", i ? stranger : ec, OSSL_PKEY_PARAM_EC_PUB_X);
		add_member(&set, "y", i ? stranger : ec, OSSL_PKEY_PARAM_EC_PUB_Y);
	}
	buf_add_text(&set, "}]}");
	assert_int_equal(load(&set), 0);
	assert_contains(judge(make(rsa, RS256 ", 'kid': 'r'", VALID)), "allowed");
	assert_contains(judge(make(rsa, RS256, VALID)), "allowed");
	assert_contains(judge(make(rsa, RS256 ", 'kid': 'gone'", VALID)), "no key");
	assert_contains(judge(make(ec, ES256, VALID)), "allowed");
	assert_contains(judge(make(stranger, ES256, VALID)), "signature is wrong");
}

static void a_bad_key_file_is_explained(UNUSED void **state)
{
	static const char *const cases[][2] = {
		{ "", "expected an RSA or EC key" },
		{ "{'keys': []}", "expected an RSA or EC key" },
		{ "{'keys': [{'kty': 'OKP'}, 5]}", "key 2: expected an object" },
		{ "{'kty': 'oct', 'k': 'AA'}", "private key" },
		{ "{'kty': 'RSA', 'n': 'AQAB', 'e': 'AQAB'}", "2048 bits" },
		{ "{'kty': 'EC', 'crv': 'P-256', 'x': 'AA', 'y': 'AA'}", "a point on it" },
		{ "-----BEGIN PUBLIC KEY-----\nAAAA\n", "damaged" },
	};
	struct buf text = { 0 };

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		buf_add_text(&text, cases[i][0]);
		assert_int_equal(load(&text), EINVAL);
		assert_contains(buf_text(&error), sample_path("keys"));
		assert_contains(buf_text(&error), cases[i][1]);
	}
	add_pem(&text, ec, true);
	assert_int_equal(load(&text), EINVAL);
	assert_contains(buf_text(&error), "private key");
	add_pem(&text, ec, false);
	settings.algorithms.count = 1;
	assert_int_equal(load(&text), EINVAL);
	assert_contains(buf_text(&error), "no key here suits");
}

static void note_result(void *argument, const struct token_result *result)
{
	buf_printf(argument, "%d ", result->verdict.status);
}

static void checks_outlive_a_reload_and_a_cancelled_one_is_silent(UNUSED void **state)
{
	struct token_checker *checker;
	struct token_check *checks[3];
	struct mailbox *mailbox;
	struct buf results = { 0 };

	assert_int_equal(mailbox_new(&mailbox), 0);
	assert_int_equal(token_checker_new(&checker, mailbox), 0);
	for (int i = 0; i < 3; i++)
		assert_int_equal(token_check_start(&checks[i], checker, policy,
						   make(i ? stranger : ec, ES256, VALID),
						   note_result, &results),
				 0);
	token_check_cancel(checks[1]);
	assert_int_equal(load_both_keys(), 0);
	token_checker_free(checker);
	mailbox_free(mailbox);
	assert_string_equal(buf_text(&results), "0 403 ");
	buf_free(&results);
}

static int make_keys(void **state)
{
	rsa = EVP_RSA_gen(2048);
	ec = EVP_EC_gen("P-256");
	stranger = EVP_EC_gen("P-256");
	return samples_create(state);
}

static int free_all(void **state)
{
	EVP_PKEY_free(rsa);
	EVP_PKEY_free(ec);
	EVP_PKEY_free(stranger);
	token_policy_free(policy);
	buf_free(&token);
	buf_free(&error);
	return samples_remove(state);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(only_a_signature_by_a_configured_key_counts, set_up),
		cmocka_unit_test_setup(a_token_does_not_choose_its_algorithm, set_up),
		cmocka_unit_test_setup(each_claim_is_checked, set_up),
		cmocka_unit_test_setup(a_token_that_is_cut_short_or_altered_is_refused, set_up),
		cmocka_unit_test_setup(a_key_set_is_searched_by_key_id, set_up),
		cmocka_unit_test_setup(a_bad_key_file_is_explained, set_up),
		cmocka_unit_test_setup(checks_outlive_a_reload_and_a_cancelled_one_is_silent,
				       set_up),
	};

	return cmocka_run_group_tests(tests, make_keys, free_all);
}
