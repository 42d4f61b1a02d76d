/* The first line is an access token, and the rest the file of its issuer's public keys. */
#include "authz/token.h"
#include "tests/fuzz/fuzz.h"

#define NOW_MS INT64_C(1800000000000)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	char *token = fuzz_take_line(&data, &len);
	char *path = (char *)fuzz_file(data, len);
	struct token_settings settings = { .key_files = { &path, 1 },
					   .algorithms = { (char *[]){ "ES256", "RS256" }, 2 } };
	struct token_policy *policy = NULL;
	struct token_result result;
	struct buf error = { 0 };

	fuzz_require_explained(token_policy_load(&policy, &settings, &error), &error);
	if (policy) {
		token_verify(policy, token, NOW_MS, &result);
		/* The seeds' user is the only one that their issuer signed for. */
		REQUIRE(result.verdict.status ||
			strcmp(result.mcptt_id, "sip:ana@example.org") == 0);
		if (!result.verdict.status)
			fuzz_accept();
		token_policy_free(policy);
	}
	free(token);
	return 0;
}
