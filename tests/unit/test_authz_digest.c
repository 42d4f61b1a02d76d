/* SIP Digest. The client's side is computed here, straight from RFC 7616 3.4. */
#include "authz/digest.h"

#include <errno.h>
#include <openssl/evp.h>
#include <stdio.h>

#include "lib/base/text.h"
#include "tests/unit/store_node.h"

#define HEX_SIZE (2 * EVP_MAX_MD_SIZE + 1)

static struct node node;
static struct digest *digest;
static struct digest_request request;
static char nonce[DIGEST_CHALLENGE_SIZE];
static char proved[URI_SIZE];
static int64_t now_ms;

static void get_nonce(struct digest *from)
{
	char challenge[DIGEST_CHALLENGE_SIZE];

	digest_challenge(from, DIGEST_MD5, false, now_ms, challenge);
	assert_int_equal(sscanf(strstr(challenge, "nonce="), "nonce=\"%200[^\"]", nonce), 1);
}

static int set_up(UNUSED void **state)
{
	node_init(&node);
	node_start(&node);
	node_load_users(&node,
			"{'users': [{'mcptt_id': '" ANA "', 'password': 'secret',"
			" 'public_ids': ['" ANA "', 'sip:ue@ims.example.org']},"
			" {'mcptt_id': '" BEN "'},"
			" {'mcptt_id': '" CAT "', 'password': 'secret', 'enabled': false}]}");
	assert_int_equal(digest_new(&digest, REALM), 0);
	now_ms = 1000;
	get_nonce(digest);
	request = (struct digest_request){ .method = "REGISTER",
					   .public_id = ANA,
					   .algorithms = 1 << DIGEST_MD5 | 1 << DIGEST_SHA256,
					   .credentials = { .username = "ana",
							    .realm = REALM,
							    .nonce = nonce,
							    .uri = "sip:" REALM,
							    .cnonce = "c",
							    .qop = "auth" } };
	return 0;
}

static int tear_down(UNUSED void **state)
{
	digest_free(digest);
	node_stop(&node);
	return 0;
}

static void hash(char out[HEX_SIZE], const char *text)
{
	const char *name = request.credentials.algorithm;
	uint8_t bytes[EVP_MAX_MD_SIZE];
	unsigned len;

	EVP_Digest(text, strlen(text), bytes, &len,
		   name && strcmp(name, "SHA-256") == 0 ? EVP_sha256() : EVP_md5(), NULL);
	text_to_hex(out, bytes, len);
}

static void sign(const char *password, unsigned count)
{
	static char response[HEX_SIZE];
	static char nc[16];
	struct digest_credentials *given = &request.credentials;
	char text[1000];
	char ha1[HEX_SIZE];
	char ha2[HEX_SIZE];

	text_format(nc, sizeof(nc), "%08x", count);
	text_format(text, sizeof(text), "%s:%s:%s", given->username, given->realm, password);
	hash(ha1, text);
	text_format(text, sizeof(text), "%s:%s", request.method, given->uri);
	hash(ha2, text);
	text_format(text, sizeof(text), "%s:%s:%s:%s:auth:%s", ha1, given->nonce, nc, given->cnonce,
		    ha2);
	hash(response, text);
	given->nc = nc;
	given->response = response;
}

static enum digest_result verify(void)
{
	return digest_verify(digest, node.db, &request, now_ms, proved);
}

static enum digest_result try(const char *password, unsigned count)
{
	sign(password, count);
	return verify();
}

static void both_algorithms_and_both_usernames_work(UNUSED void **state)
{
	static const char *const algorithms[] = { NULL, "md5", "SHA-256" };
	unsigned count = 0;

	request.public_id = "sip:ue@ims.example.org";
	for (size_t i = 0; i < 2 * ARRAY_LEN(algorithms); i++) {
		request.credentials.algorithm = algorithms[i / 2];
		request.credentials.username = i % 2 ? "ue" : "ue@ims.example.org";
		assert_int_equal(try("guess", ++count), DIGEST_WRONG);
		assert_int_equal(try("secret", count), DIGEST_OK);
		assert_string_equal(proved, request.public_id);
	}
	request.algorithms = 1 << DIGEST_SHA256;
	request.credentials.algorithm = NULL;
	assert_int_equal(try("secret", ++count), DIGEST_CHALLENGE);
}

static void an_anonymous_request_is_known_by_its_username(UNUSED void **state)
{
	request.public_id = NULL;
	assert_int_equal(try("secret", 1), DIGEST_OK);
	assert_string_equal(proved, ANA);
	request.credentials.username = "ue@ims.example.org";
	assert_int_equal(try("secret", 2), DIGEST_OK);
	assert_string_equal(proved, "sip:ue@ims.example.org");
}

static void nobody_proves_an_identity_that_is_not_theirs_to_prove(UNUSED void **state)
{
	static const char *const cases[][3] = { { BEN, "ana", "secret" },
						{ BEN, "ben", "" },
						{ CAT, "cat", "secret" },
						{ "sip:no@" REALM, "no", "" },
						{ "sip:ana@other.org", "ana", "secret" },
						{ NULL, "", "" } };

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		request.public_id = cases[i][0];
		request.credentials.username = cases[i][1];
		assert_int_equal(try(cases[i][2], 1), DIGEST_WRONG);
	}
}

static void the_response_covers_the_method_and_the_uri(UNUSED void **state)
{
	sign("secret", 1);
	request.method = "INVITE";
	assert_int_equal(verify(), DIGEST_WRONG);
	sign("secret", 1);
	request.credentials.uri = "sip:other";
	assert_int_equal(verify(), DIGEST_WRONG);
	request.credentials.response = "";
	assert_int_equal(verify(), DIGEST_WRONG);
}

static void incomplete_credentials_get_a_new_challenge(UNUSED void **state)
{
	struct digest_credentials *given = &request.credentials;
	const char **needed[] = { &given->username, &given->realm,  &given->nonce, &given->uri,
				  &given->response, &given->cnonce, &given->qop,   &given->nc };
	const char **checked[] = { &given->realm, &given->qop, &given->nc, &given->algorithm };
	struct digest_credentials whole;

	sign("secret", 1);
	whole = *given;
	for (size_t i = 0; i < ARRAY_LEN(needed) + ARRAY_LEN(checked); i++) {
		if (i < ARRAY_LEN(needed))
			*needed[i] = NULL;
		else
			*checked[i - ARRAY_LEN(needed)] = "other";
		assert_int_equal(verify(), DIGEST_CHALLENGE);
		*given = whole;
	}
	assert_int_equal(verify(), DIGEST_OK);
}

static void each_count_works_once_and_a_little_out_of_order(UNUSED void **state)
{
	assert_int_equal(try("secret", 2), DIGEST_OK);
	assert_int_equal(try("secret", 2), DIGEST_STALE);
	assert_int_equal(try("secret", 1), DIGEST_OK);
	assert_int_equal(try("secret", 100), DIGEST_OK);
	assert_int_equal(try("secret", 37), DIGEST_OK);
	assert_int_equal(try("secret", 36), DIGEST_STALE);
	assert_int_equal(try("secret", UINT32_MAX), DIGEST_OK);
	assert_int_equal(try("secret", 100), DIGEST_STALE);
}

static void an_old_altered_or_foreign_nonce_is_stale(UNUSED void **state)
{
	struct digest *earlier_process;

	now_ms += DIGEST_NONCE_LIFETIME_MS - 1;
	assert_int_equal(try("secret", 1), DIGEST_OK);
	now_ms++;
	assert_int_equal(try("secret", 2), DIGEST_STALE);
	assert_int_equal(try("guess", 2), DIGEST_WRONG);
	get_nonce(digest);
	for (char *digit = nonce; *digit; digit++) {
		char was = *digit;

		*digit = was == '0' ? '1' : '0';
		assert_int_equal(try("secret", 1), DIGEST_STALE);
		*digit = was;
	}
	assert_int_equal(digest_new(&earlier_process, REALM), 0);
	get_nonce(earlier_process);
	digest_free(earlier_process);
	assert_int_equal(try("secret", 1), DIGEST_STALE);
}

static void a_flood_of_challenges_neither_ends_a_nonce_nor_revives_a_count(UNUSED void **state)
{
	char first[sizeof(nonce)];

	assert_int_equal(try("secret", 1), DIGEST_OK);
	text_copy(first, sizeof(first), nonce);
	for (int i = 0; i < 65536; i++)
		get_nonce(digest);
	request.credentials.nonce = first;
	assert_int_equal(try("secret", 2), DIGEST_OK);
	request.credentials.nonce = nonce;
	assert_int_equal(try("secret", 1), DIGEST_OK);
	request.credentials.nonce = first;
	assert_int_equal(try("secret", 2), DIGEST_STALE);
}

static void a_challenge_is_well_formed(UNUSED void **state)
{
	char challenge[DIGEST_CHALLENGE_SIZE];
	struct digest *unused;

	digest_challenge(digest, DIGEST_SHA256, true, now_ms, challenge);
	assert_contains(challenge, "Digest realm=\"" REALM "\", nonce=\"");
	assert_contains(challenge, "\", algorithm=SHA-256, qop=\"auth\", stale=true");
	assert_int_equal(digest_new(&unused, "a\"\r\nb"), EINVAL);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(both_algorithms_and_both_usernames_work),
		TEST(an_anonymous_request_is_known_by_its_username),
		TEST(nobody_proves_an_identity_that_is_not_theirs_to_prove),
		TEST(the_response_covers_the_method_and_the_uri),
		TEST(incomplete_credentials_get_a_new_challenge),
		TEST(each_count_works_once_and_a_little_out_of_order),
		TEST(an_old_altered_or_foreign_nonce_is_stale),
		TEST(a_flood_of_challenges_neither_ends_a_nonce_nor_revives_a_count),
		TEST(a_challenge_is_well_formed),
	};

	return cmocka_run_group_tests(tests, samples_create, samples_remove);
}
