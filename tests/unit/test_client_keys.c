#include <poll.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "authz/client_keys.h"
#include "lib/keys/ibc.h"
#include "lib/keys/key_message.h"
#include "tests/unit/lab_keys.h"
#include "tests/unit/sample_files.h"

#define KMS "kms.example.org"
#define REPLAY "MIKEY message is a replay"

struct outcome {
	unsigned calls;
	struct verdict verdict;
	struct db_csk csk;
};

static struct keyring *server;
static struct shared_key csks[2];
static struct buf messages[2];

static struct mailbox *mailbox;
static struct client_keys *keys;
static struct client_key_upload upload;
static struct outcome last;

static int make_messages(void **state)
{
	if (samples_create(state) != 0)
		return -1;
	keys_create_kms(KMS, true);
	keys_issue(KMS, KEYS_SERVER, 1, "server");
	keys_issue(KMS, KEYS_ANA, 1, "ana");
	server = keys_load("server");

	struct keyring *ana = keys_load("ana");
	struct key_sending sending = { KEYS_SERVER, KEYS_NOW_MS, false };

	for (size_t i = 0; i < ARRAY_LEN(messages); i++) {
		shared_key_generate(&csks[i], PURPOSE_CSK);
		assert_null(key_message_make(&messages[i], ana, &csks[i], &sending));
	}
	keyring_free(ana);
	return 0;
}

static int free_messages(void **state)
{
	keyring_free(server);
	for (size_t i = 0; i < ARRAY_LEN(messages); i++)
		buf_free(&messages[i]);
	return samples_remove(state);
}

static int set_up(void **state UNUSED)
{
	upload = (struct client_key_upload){ .mcptt_id = KEYS_ANA,
					     .public_id = "sip:phone@example.org",
					     .keyring = server,
					     .max_skew_s = 300,
					     .per_minute = 100,
					     .now_ms = KEYS_NOW_MS };
	return mailbox_new(&mailbox) || client_keys_new(&keys, mailbox);
}

static int tear_down(void **state UNUSED)
{
	client_keys_free(keys);
	mailbox_free(mailbox);
	return 0;
}

static void on_done(void *argument, struct verdict verdict, const struct db_csk *csk)
{
	struct outcome *outcome = argument;

	assert_int_equal(csk != NULL, verdict.status == 0);
	outcome->calls++;
	outcome->verdict = verdict;
	if (csk)
		outcome->csk = *csk;
}

static struct client_key_check *start(size_t message, struct outcome *outcome)
{
	struct client_key_check *check;

	upload.body = messages[message].data;
	upload.len = messages[message].len;
	*outcome = (struct outcome){ 0 };
	assert_int_equal(client_key_check_start(&check, keys, &upload, on_done, outcome), 0);
	assert_int_equal(outcome->calls, 0);
	return check;
}

static const char *await(const struct outcome *outcome)
{
	while (!outcome->calls) {
		assert_int_equal(poll(&(struct pollfd){ mailbox_fd(mailbox), POLLIN, 0 }, 1, 60000),
				 1);
		mailbox_deliver(mailbox);
	}
	return outcome->verdict.reason;
}

static const char *check(size_t message)
{
	start(message, &last);
	return await(&last);
}

static void an_upload_gives_the_clients_key(void **state UNUSED)
{
	struct crypto_key ours;
	struct crypto_key theirs;

	assert_string_equal(check(0), "allowed");
	assert_int_equal(client_key_derive(&ours, &last.csk), 0);
	assert_int_equal(shared_key_derive(&theirs, &csks[0], CS_ID_CSK), 0);
	assert_true(crypto_key_equal(&ours, &theirs));
}

static void another_device_cannot_replay_it(void **state UNUSED)
{
	assert_string_equal(check(0), "allowed");
	upload.client_id = "urn:uuid:other";
	upload.now_ms += 300000;
	assert_string_equal(check(1), "allowed"); /* which also sweeps the history */
	assert_string_equal(check(0), REPLAY);
	assert_int_equal(last.verdict.status, 403);
	assert_int_equal(last.verdict.warning, 136);
	upload.now_ms += 1000;
	assert_ptr_equal(check(0), key_message_stale);
}

static void a_replay_cannot_race_the_original(void **state UNUSED)
{
	struct outcome original;

	start(0, &original);
	upload.public_id = "sip:tablet@example.org";
	assert_string_equal(check(0), REPLAY);
	assert_string_equal(await(&original), "allowed");
}

static void a_replaced_key_does_not_come_back(void **state UNUSED)
{
	assert_string_equal(check(0), "allowed");
	assert_string_equal(check(1), "allowed");

	struct db_csk current = last.csk;

	upload.current = &current;
	assert_string_equal(check(0), REPLAY);
}

static void repeating_the_current_key_costs_nothing(void **state UNUSED)
{
	upload.per_minute = 1;
	assert_string_equal(check(0), "allowed");

	struct db_csk current = last.csk;

	upload.current = &current;
	assert_string_equal(check(0), "allowed");
	upload.client_id = "urn:uuid:named-at-last";
	assert_string_equal(check(0), "allowed");
	upload.now_ms += 10 * KEYS_PERIOD_MS;
	assert_string_equal(check(0), "allowed");
	assert_memory_equal(last.csk.key, csks[0].key, SHARED_KEY_LEN);
	assert_ptr_equal(check(1), key_message_stale);
}

static void the_rate_limit_lasts_a_minute(void **state UNUSED)
{
	upload.per_minute = 1;
	assert_string_equal(check(0), "allowed");
	upload.now_ms += 59999;
	assert_string_equal(check(1), "Too many key uploads by this user");
	assert_int_equal(last.verdict.status, 503);
	upload.now_ms += 1;
	assert_string_equal(check(1), "allowed");
}

static void the_queue_is_bounded_and_can_be_abandoned(void **state UNUSED)
{
	struct outcome outcomes[4 * CLIENT_KEYS_MAX_WAITING];
	size_t refused = 0;

	upload.per_minute = ARRAY_LEN(outcomes);
	for (size_t i = 0; i < ARRAY_LEN(outcomes); i++)
		start(0, &outcomes[i]);
	mailbox_deliver(mailbox);
	for (size_t i = 0; i < ARRAY_LEN(outcomes); i++)
		refused += outcomes[i].verdict.status == 503;
	assert_in_range(refused, 1, ARRAY_LEN(outcomes) - CLIENT_KEYS_MAX_WAITING);
	client_keys_free(keys);
	keys = NULL;
}

static void a_cancelled_check_leaves_no_trace(void **state UNUSED)
{
	struct outcome cancelled;

	client_key_check_cancel(start(0, &cancelled));
	upload.public_id = "sip:tablet@example.org";
	assert_string_equal(check(0), "allowed");
	assert_int_equal(cancelled.calls, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(an_upload_gives_the_clients_key, set_up, tear_down),
		cmocka_unit_test_setup_teardown(another_device_cannot_replay_it, set_up, tear_down),
		cmocka_unit_test_setup_teardown(a_replay_cannot_race_the_original, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(a_replaced_key_does_not_come_back, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(repeating_the_current_key_costs_nothing, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(the_rate_limit_lasts_a_minute, set_up, tear_down),
		cmocka_unit_test_setup_teardown(the_queue_is_bounded_and_can_be_abandoned, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(a_cancelled_check_leaves_no_trace, set_up,
						tear_down),
	};

	return ibc_built_in ? cmocka_run_group_tests(tests, make_messages, free_messages) : 0;
}
