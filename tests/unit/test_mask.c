#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/sip/mask.h"

/* In each, "$$" stands for the secret, and "after" must be kept. */
static const char *const messages[] = {
	"REGISTER sip:a SIP/2.0\r\nAuthorization: Digest response=\"$$\"\r\nTo: after\r\n",
	"proxy-AUTHORIZATION : Digest a=$$,\r\n b=$$,\r\n\tc=$$\r\nTo: after\r\n",
	"Authentication-Info: rspauth=$$\nTo: after\n",
	"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:$$|2^31;inline:$$\r\na=after\r\n",
	"v=0\r\na=key-mgmt:mikey $$\r\nk=base64:$$\r\nk=clear:$$\r\na=after\r\n",
	"--b\r\nContent-Type: application/mikey\r\n\r\n$$\r\n$$\r\n--b\r\n\r\nafter\r\n--b--",
	"<mcptt-access-token><mcpttString>$$</mcpttString></mcptt-access-token><after/>",
	"<m:mcptt-access-token type=\"Normal\">\n$$\n</m:mcptt-access-token><after/>",
};

/* From a block of the exact size, so that ASan sees any read past the end. */
static struct buf masked(const char *message, size_t len)
{
	struct buf out = { 0 };
	char *exact = malloc(len);

	assert_non_null(exact);
	memcpy(exact, message, len);
	mask_secrets(&out, exact, len);
	free(exact);
	return out;
}

static void each_kind_of_secret_goes_and_what_follows_stays(void **state UNUSED)
{
	for (size_t i = 0; i < ARRAY_LEN(messages); i++) {
		struct buf out = masked(messages[i], strlen(messages[i]));

		assert_null(strchr(buf_text(&out), '$'));
		assert_non_null(strstr(buf_text(&out), "***"));
		assert_non_null(strstr(buf_text(&out), "after"));
		buf_free(&out);
	}
}

static void a_message_cut_anywhere_shows_no_secret(void **state UNUSED)
{
	for (size_t i = 0; i < ARRAY_LEN(messages); i++) {
		for (size_t len = 1; len < strlen(messages[i]); len++) {
			struct buf out = masked(messages[i], len);

			assert_null(strchr(buf_text(&out), '$'));
			buf_free(&out);
		}
	}
}

static void other_text_is_kept_and_a_nul_does_not_end_it(void **state UNUSED)
{
	static const char message[] = "SIP/2.0 401 Unauthorized\r\nWWW-Authenticate: a\0b\r\n\r\n";
	struct buf out = masked(message, sizeof(message) - 1);

	assert_string_equal(buf_text(&out),
			    "SIP/2.0 401 Unauthorized\r\nWWW-Authenticate: a?b\r\n\r\n");
	buf_free(&out);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_kind_of_secret_goes_and_what_follows_stays),
		cmocka_unit_test(a_message_cut_anywhere_shows_no_secret),
		cmocka_unit_test(other_text_is_kept_and_a_nul_does_not_end_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
