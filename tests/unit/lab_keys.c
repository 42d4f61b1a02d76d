#include "tests/unit/lab_keys.h"

#include <limits.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "lib/keys/lab_kms.h"
#include "tests/unit/sample_files.h"

static void expect_success(int err, const struct buf *error)
{
	assert_string_equal(buf_text(error), "");
	assert_int_equal(err, 0);
}

void keys_create_kms(const char *uri, bool base64_identities)
{
	struct lab_kms_settings settings = { uri, KEYS_PERIOD_MS / 1000, base64_identities };
	struct buf error = { 0 };

	expect_success(lab_kms_create(sample_path(uri), &settings, &error), &error);
}

void keys_issue(const char *kms_uri, const char *identity, unsigned periods, const char *name)
{
	char kms[PATH_MAX];
	struct buf error = { 0 };

	text_copy(kms, sizeof(kms), sample_path(kms_uri));
	expect_success(
		lab_kms_issue(kms, identity, KEYS_NOW_MS, periods, sample_path(name), &error),
		&error);
}

struct keyring *keys_load(const char *name)
{
	const char *path = sample_path(name);
	struct keyring *keyring = NULL;
	struct buf error = { 0 };

	expect_success(keyring_load(&keyring, &path, 1, KEYS_NOW_MS, &error), &error);
	return keyring;
}

size_t keys_octets(uint8_t *out, size_t size, const char *hex)
{
	size_t len = 0;

	for (; *(hex += strspn(hex, " ")); hex += 2) {
		assert_true(len < size);
		assert_true(text_from_hex(&out[len++], 1, (char[]){ hex[0], hex[1], '\0' }));
	}
	return len;
}
