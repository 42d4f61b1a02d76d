#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "lib/keys/key_file.h"
#include "lib/keys/key_message.h"
#include "tests/unit/lab_keys.h"
#include "tests/unit/sample_files.h"

#define KMS "kms.example.org"

static struct keyring *ana;
static struct keyring *ben;
static struct shared_key sent;
static struct buf bytes;

static int set_up(void **state)
{
	if (samples_create(state) != 0)
		return -1;
	keys_create_kms(KMS, false);
	keys_issue(KMS, KEYS_ANA, 2, "ana");
	keys_issue(KMS, KEYS_BEN, 2, "ben");
	ana = keys_load("ana");
	ben = keys_load("ben");
	shared_key_generate(&sent, PURPOSE_PCK);
	return 0;
}

static int tear_down(void **state)
{
	keyring_free(ana);
	keyring_free(ben);
	buf_free(&bytes);
	return samples_remove(state);
}

static void make(const struct keyring *from, const char *to, int64_t now_ms, bool hidden)
{
	buf_free(&bytes);
	assert_null(
		key_message_make(&bytes, from, &sent, &(struct key_sending){ to, now_ms, hidden }));
}

static const char *open_as(enum key_purpose purpose, const char *signer, int64_t now_ms)
{
	struct key_expectation expected = { purpose, signer, now_ms, 300 };
	struct shared_key key;
	const char *cause = key_message_open(&key, ben, bytes.data, bytes.len, &expected);

	if (cause) {
		assert_memory_equal(key.key, (uint8_t[SHARED_KEY_LEN]){ 0 }, SHARED_KEY_LEN);
		return cause;
	}
	assert_int_equal(key.id, sent.id);
	assert_memory_equal(key.key, sent.key, SHARED_KEY_LEN);
	assert_int_equal(key.rand_len, sent.rand_len);
	assert_memory_equal(key.rand, sent.rand, sent.rand_len);
	return "opened";
}

static const char *open_at(int64_t now_ms)
{
	return open_as(PURPOSE_PCK, KEYS_ANA, now_ms);
}

static void both_parties_are_checked_hidden_or_not(void **state UNUSED)
{
	for (int hidden = 0; hidden <= 1; hidden++) {
		make(ana, KEYS_BEN, KEYS_NOW_MS, hidden);
		assert_int_equal(!memmem(bytes.data, bytes.len, "sip:", 4), hidden);
		assert_null(memmem(bytes.data, bytes.len, sent.key, SHARED_KEY_LEN));
		assert_string_equal(open_at(KEYS_NOW_MS), "opened");
		assert_string_equal(open_as(PURPOSE_PCK, "sip:cat@example.org", KEYS_NOW_MS),
				    "MIKEY message is from another user");
		assert_string_equal(open_as(PURPOSE_CSK, KEYS_ANA, KEYS_NOW_MS),
				    "MIKEY key has the wrong purpose tag");
		make(ana, "sip:cat@example.org", KEYS_NOW_MS, hidden);
		assert_string_equal(open_at(KEYS_NOW_MS), "MIKEY message is for another responder");
	}
}

static void freshness_has_two_edges(void **state UNUSED)
{
	make(ana, KEYS_BEN, KEYS_NOW_MS, false);
	assert_string_equal(open_at(KEYS_NOW_MS + 300000), "opened");
	assert_string_equal(open_at(KEYS_NOW_MS - 300000), "opened");
	assert_ptr_equal(open_at(KEYS_NOW_MS + 301000), key_message_stale);
	assert_ptr_equal(open_at(KEYS_NOW_MS - 301000), key_message_stale);
}

static void the_timestamp_picks_the_period(void **state UNUSED)
{
	int64_t rollover_ms = KEYS_PERIOD_START_MS + KEYS_PERIOD_MS;
	struct key_sending too_late = { KEYS_BEN, rollover_ms + KEYS_PERIOD_MS, false };

	make(ana, KEYS_BEN, rollover_ms - 1, false);
	assert_string_equal(open_at(rollover_ms + 5000), "opened");
	make(ana, KEYS_BEN, rollover_ms, false);
	assert_string_equal(open_at(rollover_ms - 5000), "opened");
	assert_string_equal(key_message_make(&bytes, ana, &sent, &too_late),
			    "No MIKEY-SAKKE keys for this period");
}

static void the_signature_covers_every_payload(void **state UNUSED)
{
	make(ana, KEYS_BEN, KEYS_NOW_MS, false);

	/* Key ID, timestamp, RAND, R, H, and the signature's own r, s and PVT. */
	const size_t end = bytes.len;
	const size_t places[] = { 7, 15, 25, end - 200, end - 133, end - 120, end - 80, end - 1 };

	for (size_t i = 0; i < ARRAY_LEN(places); i++) {
		bytes.data[places[i]] ^= 1;
		assert_string_equal(open_at(KEYS_NOW_MS), "MIKEY signature is wrong");
		bytes.data[places[i]] ^= 1;
	}
}

static void sign_again(size_t left_out)
{
	int64_t now_s = kms_time_s(KEYS_NOW_MS);
	const struct kms *kms = keyring_kms(ana, NULL, now_s);
	size_t len = bytes.len - MIKEY_SIGNATURE_LEN;
	struct ibc_id id;

	assert_int_equal(kms_id(&id, kms, KEYS_ANA, KEYS_PERIOD), 0);
	assert_int_equal(eccsi_sign((uint8_t *)bytes.data + len, kms->kpak, &id,
				    &keyring_keys(ana, now_s)->pair, bytes.data, len - left_out),
			 0);
}

static void a_signature_may_leave_out_its_own_header_and_no_more(void **state UNUSED)
{
	make(ana, KEYS_BEN, KEYS_NOW_MS, false);
	sign_again(2);
	assert_string_equal(open_at(KEYS_NOW_MS), "opened");
	sign_again(3);
	assert_string_equal(open_at(KEYS_NOW_MS), "MIKEY signature is wrong");
}

static void a_well_signed_invalid_key_does_not_open(void **state UNUSED)
{
	make(ana, KEYS_BEN, KEYS_NOW_MS, false);
	bytes.data[bytes.len - 133] ^= 1;
	sign_again(0);
	assert_string_equal(open_at(KEYS_NOW_MS), "SAKKE data does not open");
}

static void a_kms_that_we_do_not_trust_cannot_vouch_for_a_user(void **state UNUSED)
{
	keys_create_kms("kms.example.net", false);
	keys_issue("kms.example.net", KEYS_ANA, 1, "impostor");

	struct keyring *impostor = keys_load("impostor");

	make(impostor, KEYS_BEN, KEYS_NOW_MS, false);
	assert_string_equal(open_at(KEYS_NOW_MS), "MIKEY message names an unknown or wrong KMS");
	for (char *name; (name = memmem(bytes.data, bytes.len, "example.net", 11)) != NULL;)
		memcpy(name + 8, (char[]){ 'o', 'r', 'g' }, 3);
	assert_string_equal(open_at(KEYS_NOW_MS), "MIKEY signature is wrong");
	keyring_free(impostor);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(both_parties_are_checked_hidden_or_not),
		cmocka_unit_test(freshness_has_two_edges),
		cmocka_unit_test(the_timestamp_picks_the_period),
		cmocka_unit_test(the_signature_covers_every_payload),
		cmocka_unit_test(a_signature_may_leave_out_its_own_header_and_no_more),
		cmocka_unit_test(a_well_signed_invalid_key_does_not_open),
		cmocka_unit_test(a_kms_that_we_do_not_trust_cannot_vouch_for_a_user),
	};

	return ibc_built_in ? cmocka_run_group_tests(tests, set_up, tear_down) : 0;
}
