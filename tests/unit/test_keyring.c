/* Key files, and the lab KMS that writes them. */
#include <errno.h>
#include <jansson.h>
#include <limits.h>
#include <sys/stat.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "lib/keys/key_file.h"
#include "lib/keys/lab_kms.h"
#include "tests/unit/lab_keys.h"
#include "tests/unit/sample_files.h"

#define HOME "kms.example.org"
#define FAR "kms.far.example"

static struct keyring *keyring;
static struct buf error;

static int set_up(void **state)
{
	if (samples_create(state) != 0)
		return -1;
	keys_create_kms(HOME, false);
	keys_create_kms(FAR, true);
	keys_issue(HOME, KEYS_ANA, 2, "ana");
	keys_issue(FAR, "sip:pat@far.example", 1, "pat");
	return 0;
}

static int tear_down(void **state)
{
	keyring_free(keyring);
	buf_free(&error);
	return samples_remove(state);
}

/* One file or two. Returns the error text. */
static const char *load(const char *first, const char *second)
{
	char paths[2][PATH_MAX];

	text_copy(paths[0], PATH_MAX, sample_path(first));
	text_copy(paths[1], PATH_MAX, sample_path(second ? second : ""));
	keyring_free(keyring);
	keyring = NULL;
	buf_free(&error);

	int err = keyring_load(&keyring, (const char *[]){ paths[0], paths[1] }, second ? 2 : 1,
			       KEYS_NOW_MS, &error);

	assert_int_equal(err == 0, keyring != NULL);
	assert_int_equal(err == 0, error.len == 0);
	return buf_text(&error);
}

static json_t *read_json(const char *name)
{
	json_t *root = json_load_file(sample_path(name), 0, NULL);

	assert_non_null(root);
	return root;
}

static const char *save_json(json_t *root, const char *name)
{
	assert_int_equal(json_dump_file(root, sample_path(name), 0), 0);
	json_decref(root);
	return name;
}

static json_t *first_of(json_t *root, const char *list)
{
	return json_array_get(json_object_get(root, list), 0);
}

/* Ana's file with one key set, or removed for NULL: in the first entry of a list, or at the top. */
static const char *edited(const char *list, const char *key, json_t *value)
{
	json_t *root = read_json("ana");
	json_t *object = list ? first_of(root, list) : root;

	assert_int_equal(
		value ? json_object_set_new(object, key, value) : json_object_del(object, key), 0);
	return save_json(root, "edited");
}

/* The public keys of the far KMS, with some keys set. */
static const char *far_kms(json_t *changes)
{
	json_t *root = read_json("pat");

	json_object_del(root, "keys");
	json_object_update_new(first_of(root, "kms"), changes);
	return save_json(root, "far");
}

static void keys_last_for_their_periods(void **state UNUSED)
{
	int64_t start_s = kms_time_s(KEYS_PERIOD_START_MS);

	assert_string_equal(load("ana", NULL), "");
	assert_string_equal(keyring_identity(keyring), KEYS_ANA);
	assert_null(keyring_keys(keyring, start_s - 1));
	assert_int_equal(keyring_keys(keyring, start_s)->period, KEYS_PERIOD);
	assert_int_equal(keyring_keys(keyring, start_s + 7199)->period, KEYS_PERIOD + 1);
	assert_null(keyring_keys(keyring, start_s + 7200));
	assert_int_equal(keyring_good_until_ms(keyring, KEYS_NOW_MS),
			 KEYS_PERIOD_START_MS + 2 * KEYS_PERIOD_MS);
	assert_int_equal(keyring_good_until_ms(keyring, 5), 5);
}

static void periods_may_be_in_several_files(void **state UNUSED)
{
	json_t *early = read_json("ana");
	json_t *late = read_json("ana");

	json_array_remove(json_object_get(early, "keys"), 1);
	json_array_remove(json_object_get(late, "keys"), 0);
	assert_string_equal(load(save_json(late, "late"), save_json(early, "early")), "");
	assert_int_equal(keyring_good_until_ms(keyring, KEYS_NOW_MS),
			 KEYS_PERIOD_START_MS + 2 * KEYS_PERIOD_MS);
}

static void another_kms_speaks_for_its_domains_alone(void **state UNUSED)
{
	int64_t now_s = kms_time_s(KEYS_NOW_MS);

	assert_contains(load("ana", far_kms(json_object())), "expected \"domains\"");
	assert_string_equal(load("ana", far_kms(json_pack("{s:s,s:i}", "domains", "Far.Example",
							  "last_period", KEYS_PERIOD))),
			    "");
	assert_string_equal(keyring_kms(keyring, "sip:pat@far.example", now_s)->uri, FAR);
	assert_string_equal(keyring_kms(keyring, "sip:far.example@example.org", now_s)->uri, HOME);
	assert_string_equal(keyring_kms(keyring, NULL, now_s)->uri, HOME);
	assert_null(keyring_kms(keyring, "sip:pat@far.example", now_s + 3600));
}

static void a_kms_may_change_its_public_keys(void **state UNUSED)
{
	int64_t now_s = kms_time_s(KEYS_NOW_MS);
	const char *later =
		far_kms(json_pack("{s:s,s:i}", "uri", HOME, "first_period", KEYS_PERIOD + 2));

	assert_contains(load("ana", later), "give each entry first_period or last_period");
	assert_string_equal(
		load(edited("kms", "last_period", json_integer(KEYS_PERIOD + 1)), later), "");
	assert_memory_not_equal(keyring_kms(keyring, NULL, now_s + 3600)->z,
				keyring_kms(keyring, NULL, now_s + 7200)->z, SAKKE_POINT_LEN);
}

static void wrong_keys_are_found_on_loading(void **state UNUSED)
{
	const char *not_issued = "keys[0].rsk: not the key that kms.example.org issues to";

	assert_contains(load(edited(NULL, "identity", json_string(KEYS_BEN)), NULL), not_issued);
	assert_contains(load(edited("kms", "identity_form", json_string("base64")), NULL),
			not_issued);
	assert_contains(load(edited("kms", "period_offset_s", json_integer(1)), NULL), not_issued);
	assert_contains(load(edited("keys", "ssk", json_sprintf("%064d", 7)), NULL),
			"keys[0].ssk: not the key");
}

static void faults_are_named(void **state UNUSED)
{
	assert_contains(load("absent", NULL), "No such file");
	assert_contains(load(HOME, NULL), "found a KMS's master secrets");
	assert_contains(load("ana", "pat"), "identity: expected " KEYS_ANA);
	assert_contains(load(edited(NULL, "keys", NULL), NULL), "keys: missing");
	assert_contains(load(edited(NULL, "identity", NULL), NULL), "identity: missing");
	assert_contains(load(edited(NULL, "kms", NULL), NULL), "no \"kms\" entry for " HOME);
	assert_contains(load(edited("keys", "pvt", NULL), NULL), "both ssk and pvt");
	assert_contains(load(edited("kms", "period_s", json_integer(0)), NULL), "kms[0].period_s");
	assert_contains(load(edited("kms", "kpak", json_sprintf("04%0128d", 7)), NULL),
			"kms[0].kpak: expected a point of P-256");
}

static void an_error_quotes_no_secret(void **state UNUSED)
{
	assert_contains(load(edited("keys", "rsk", json_string("c0ffee")), NULL), "keys[0].rsk");
	assert_null(strstr(buf_text(&error), "c0ffee"));
	assert_contains(load(edited(NULL, "keys", json_string("c0ffee")), NULL), "keys");
	assert_null(strstr(buf_text(&error), "c0ffee"));
	sample_json("cut", "{'keys': [{'rsk': 'c0ffee");
	assert_contains(load("cut", NULL), "cut");
	assert_null(strstr(buf_text(&error), "c0ffee"));
}

static void lab_files_are_private_and_never_overwritten(void **state UNUSED)
{
	struct lab_kms_settings settings = { HOME, 3600, false };
	char kms[PATH_MAX];
	struct stat status;

	text_copy(kms, sizeof(kms), sample_path(HOME));
	assert_int_equal(stat(kms, &status), 0);
	assert_int_equal(status.st_mode & 0777, 0600);
	assert_int_equal(lab_kms_create(kms, &settings, &error), EEXIST);
	assert_int_equal(lab_kms_issue(kms, KEYS_BEN, KEYS_NOW_MS, 1, kms, &error), EEXIST);
	assert_int_equal(lab_kms_issue(kms, KEYS_BEN, KEYS_NOW_MS, 1, sample_path("ana"), &error),
			 EEXIST);
	assert_int_equal(lab_kms_issue(kms, "ben", KEYS_NOW_MS, 1, sample_path("ben"), &error),
			 EINVAL);
	assert_int_equal(lab_kms_issue(kms, KEYS_BEN, KEYS_NOW_MS, LAB_KMS_MAX_PERIODS + 1,
				       sample_path("ben"), &error),
			 EINVAL);

	keys_issue(HOME, KEYS_BEN, 1, "ben");
	keys_issue(HOME, "SIP:ben@Example.ORG", 1, "ben");
	assert_int_equal(stat(sample_path("ben"), &status), 0);
	assert_int_equal(status.st_mode & 0777, 0600);
	assert_string_equal(load("ben", NULL), "");
	assert_string_equal(keyring_identity(keyring), KEYS_BEN);
}

static void a_build_without_mikey_says_so(void **state UNUSED)
{
	assert_contains(load("ana", NULL), "built without MIKEY-SAKKE");
	assert_int_equal(lab_kms_create(sample_path(HOME),
					&(struct lab_kms_settings){ HOME, 3600, false }, &error),
			 ENOTSUP);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(keys_last_for_their_periods),
		cmocka_unit_test(periods_may_be_in_several_files),
		cmocka_unit_test(another_kms_speaks_for_its_domains_alone),
		cmocka_unit_test(a_kms_may_change_its_public_keys),
		cmocka_unit_test(wrong_keys_are_found_on_loading),
		cmocka_unit_test(faults_are_named),
		cmocka_unit_test(an_error_quotes_no_secret),
		cmocka_unit_test(lab_files_are_private_and_never_overwritten),
	};
	const struct CMUnitTest without[] = { cmocka_unit_test(a_build_without_mikey_says_so) };

	return ibc_built_in ? cmocka_run_group_tests(tests, set_up, tear_down)
			    : cmocka_run_group_tests(without, samples_create, tear_down);
}
