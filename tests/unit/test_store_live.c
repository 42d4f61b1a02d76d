/* The live state. Every test runs against SQLite and against Redis. */
#include <errno.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "db/declarations.h"
#include "db/key_epoch.h"
#include "lib/base/text.h"
#include "tests/unit/redis_server.h"

static struct redis_server redis;
static struct node node;

static int set_up(UNUSED void **state)
{
	if (redis.pid) {
		redis_ask(&redis, "FLUSHALL");
		node_join(&node, &redis, 5060);
	} else {
		node_init(&node);
	}
	node_start(&node);
	return 0;
}

static int tear_down(UNUSED void **state)
{
	node_stop(&node);
	return 0;
}

static void put(struct db_binding binding)
{
	assert_int_equal(db_binding_put(node.db, &binding), 0);
}

static void every_member_of_a_binding_outlives_a_restart(UNUSED void **state)
{
	struct db_csk csk = { .key = { 1, 0, 3 }, .id = UINT32_MAX, .rand_len = DB_CSK_RAND_MAX };
	struct db_binding given = binding_of("sip:ue1@ims.example.org", "urn:uuid:1");
	const struct db_binding *found;

	csk.rand[DB_CSK_RAND_MAX - 1] = 9;
	given.mcptt_id = ANA;
	given.contact = "<sip:\xc3\xa5'); DROP TABLE bindings;--\r\nFLUSHALL\r\n%s@host>";
	given.transport = "tls";
	given.authorised_by = DB_BY_PUBLISH_TOKEN;
	given.tagged = true;
	given.etag = "tag";
	given.published_mode = DB_PUBLISHED_AUTOMATIC;
	given.publication_expires_ms = INT64_MAX;
	given.csk = &csk;
	addr_parse(&given.source, "[2001:db8::1]:5061");
	put(given);
	node_restart(&node);

	assert_non_null(found = db_binding_find_by_etag(node.db, "tag"));
	assert_ptr_equal(found, db_binding_find(node.db, given.public_id, "urn:uuid:1"));
	assert_string_equal(found->mcptt_id, ANA);
	assert_string_equal(found->contact, given.contact);
	assert_string_equal(found->transport, "tls");
	assert_true(addr_equal(&found->source, &given.source) && found->tagged);
	assert_int_equal(found->authorised_by, DB_BY_PUBLISH_TOKEN);
	assert_int_equal(found->registered_ms, given.registered_ms);
	assert_int_equal(found->expires_ms, given.expires_ms);
	assert_int_equal(found->published_mode, DB_PUBLISHED_AUTOMATIC);
	assert_int_equal(found->publication_expires_ms, INT64_MAX);
	assert_memory_equal(found->csk->key, csk.key, sizeof(csk.key));
	assert_memory_equal(found->csk->rand, csk.rand, sizeof(csk.rand));
	assert_int_equal(found->csk->id, UINT32_MAX);
	assert_int_equal(found->csk->rand_len, DB_CSK_RAND_MAX);
}

static void a_bad_binding_changes_nothing(UNUSED void **state)
{
	struct db_binding bad = binding_of(ANA, "a");
	char long_id[3 * URI_SIZE] = { 0 };

	put(bad);
	bad.mcptt_id = NULL;
	assert_int_equal(db_binding_put(node.db, &bad), EINVAL);
	bad = binding_of(ANA, memset(long_id, 'x', sizeof(long_id) - 1));
	assert_int_equal(db_binding_put(node.db, &bad), EINVAL);
	assert_null(db_binding_find(node.db, ANA, long_id));
	node_restart(&node);
	assert_int_equal(node_stats(&node).bindings, 1);
	assert_string_equal(db_binding_find(node.db, ANA, "a")->mcptt_id, ANA);
}

static void the_designated_device_is_chosen_and_else_the_latest(UNUSED void **state)
{
	static const char *const ids[] = { "sip:2@x", "sip:3@x", "sip:1@x" };

	for (size_t i = 0; i < ARRAY_LEN(ids); i++) {
		struct db_binding binding = binding_of(ids[i], i ? ids[i] : "urn:uuid:ab");

		binding.mcptt_id = ANA;
		binding.registered_ms = (unsigned char)ids[i][4];
		put(binding);
	}
	node_restart(&node);
	assert_string_equal(db_binding_choose(node.db, ANA, "")->public_id, "sip:3@x");
	assert_string_equal(db_binding_choose(node.db, ANA, "sip:1@x")->public_id, "sip:1@x");
	assert_string_equal(db_binding_choose(node.db, ANA, "urn:uuid:AB")->public_id, "sip:2@x");
	assert_string_equal(db_binding_choose(node.db, ANA, "sip:9@x")->public_id, "sip:3@x");
	assert_null(db_binding_choose(node.db, BEN, "sip:1@x"));
}

static void note_expiry(void *argument, const struct db_binding *binding)
{
	buf_add_text(argument, binding->client_id);
}

static void bindings_and_publications_expire_in_order(UNUSED void **state)
{
	struct db_binding binding = binding_of(ANA, NULL);
	int64_t base_ms = binding.expires_ms;
	struct buf expired = { 0 };

	for (const char *id = "3142"; *id; id++) {
		char client_id[] = { *id, '\0' };

		binding.client_id = client_id;
		binding.expires_ms = base_ms + *id - '0';
		binding.etag = *id == '4' ? "tag" : NULL;
		binding.published_mode = DB_PUBLISHED_AUTOMATIC;
		binding.publication_expires_ms = base_ms + 1;
		put(binding);
	}
	db_bindings_expire(node.db, base_ms, note_expiry, &expired);
	assert_non_null(db_binding_find_by_etag(node.db, "tag"));
	assert_int_equal(expired.len, 0);
	db_bindings_expire(node.db, base_ms + 3, note_expiry, &expired);
	assert_string_equal(buf_text(&expired), "123");
	buf_free(&expired);
	node_restart(&node);
	assert_int_equal(node_stats(&node).bindings, 1);
	assert_null(db_binding_find_by_etag(node.db, "tag"));
	assert_int_equal(db_binding_find(node.db, ANA, "4")->published_mode, DB_PUBLISHED_NONE);
}

static void look_ups_pass_over_a_binding_that_has_expired(UNUSED void **state)
{
	struct db_binding binding = binding_of(ANA, "a");

	binding.expires_ms = clock_wall_ms() - 1;
	put(binding);
	assert_null(db_binding_find(node.db, ANA, "a"));
	assert_null(db_binding_of_user(node.db, ANA, NULL));
	assert_null(db_binding_of_public_id(node.db, ANA, NULL));
	assert_null(db_binding_next(node.db, NULL));
}

static void emergencies_and_pairs_outlive_a_restart(UNUSED void **state)
{
	const struct db_emergency *found;

	db_emergency_put(node.db, &(struct db_emergency){ ANA, BEN, 7, true, false });
	db_emergency_put(node.db, &(struct db_emergency){ CAT, BEN, 8, true, true });
	db_pair_put(node.db, &(struct db_pair){ BEN, ANA, 9 });
	assert_int_equal(db_emergency_put(node.db, &(struct db_emergency){ .user = "" }), EINVAL);
	node_restart(&node);
	assert_non_null(found = db_emergency_find(node.db, ANA));
	assert_string_equal(found->peer, BEN);
	assert_true(found->since_ms == 7 && found->alert && !found->alert_only);
	assert_true(db_emergency_find(node.db, CAT)->alert_only);
	assert_string_equal(db_pair_find(node.db, ANA, BEN)->started_by, BEN);
	assert_true(db_emergency_delete(node.db, ANA) && db_pair_delete(node.db, ANA, BEN));
	assert_false(db_emergency_delete(node.db, ANA) || db_pair_delete(node.db, BEN, ANA));
	node_restart(&node);
	assert_string_equal((found = db_emergency_next(node.db, NULL))->user, CAT);
	assert_null(db_emergency_next(node.db, found));
	assert_null(db_pair_next(node.db, NULL));
}

static int declare(enum declaration_type type, const char *user, const char *target,
		   int64_t since_ms)
{
	return db_declaration_put(node.db, &(struct db_declaration){ .type = type,
								     .user = user,
								     .target = target,
								     .since_ms = since_ms });
}

static void declarations_keep_their_order_and_only_alerts_are_limited(UNUSED void **state)
{
	const struct db_declaration *found;
	char target[32];

	assert_int_equal(declare(DECLARED_EMERGENCY, BEN, "sip:g@x", 2), 0);
	assert_int_equal(declare(DECLARED_EMERGENCY, CAT, "sip:g@x", 1), 0);
	for (int i = 0; i < DB_MAX_DECLARATIONS_OF_USER; i++) {
		text_format(target, sizeof(target), "sip:%d@x", i);
		assert_int_equal(declare(DECLARED_ALERT, ANA, target, 0), 0);
	}
	node_restart(&node);
	assert_int_equal(declare(DECLARED_ALERT, ANA, "sip:g@x", 0), ENOSPC);
	assert_int_equal(declare(DECLARED_ALERT, ANA, target, 0), 0);
	assert_int_equal(declare(DECLARED_EMERGENCY, ANA, "sip:g@x", 3), 0);
	for (const char *const *user = (const char *const[]){ CAT, BEN, ANA, NULL }; *user;
	     user++) {
		found = db_declaration_of_target(node.db, DECLARED_EMERGENCY, "sip:g@x", NULL);
		assert_string_equal(found->user, *user);
		db_declaration_delete(node.db, found);
	}
	assert_null(db_declaration_of_user(node.db, BEN, NULL));
}

static void calls_are_counted_and_restored_in_their_last_state(UNUSED void **state)
{
	node_add_call(&node, "1", ANA, BEN, "ringing");
	node_add_call(&node, "2", CAT, ANA, "ended");
	assert_int_equal(db_call_add(node.db, "3", ANA, ANA), 0);
	assert_int_equal(db_call_add(node.db, "1", CAT, BEN), EEXIST);
	assert_int_equal(db_call_put(node.db, "4", "x", 1), ENOENT);
	assert_int_equal(db_call_count(node.db, ANA), 3);
	node_flush(&node);
	db_call_put(node.db, "1", "talking", 7);
	db_call_delete(node.db, "2");
	assert_int_equal(db_call_count(node.db, CAT), 0);

	for (int i = 0; i < 2; i++) {
		assert_int_equal(node_restart(&node), 1);
		assert_string_equal(node.adopted.items[0], "1=talking");
		assert_int_equal(db_call_count(node.db, ANA), 1);
		assert_int_equal(db_call_count(node.db, BEN), 1);
	}
	db_call_delete(node.db, "1");
	assert_int_equal(node_restart(&node), 0);
	assert_int_equal(node_stats(&node).calls, 0);
}

static void a_call_that_is_not_adopted_is_deleted(UNUSED void **state)
{
	node_add_call(&node, "1", ANA, BEN, "");
	node.refuses_calls = true;
	assert_int_equal(node_restart(&node), 0);
	assert_int_equal(node.adopted.count, 1);
	assert_int_equal(db_call_count(node.db, ANA), 0);
	node_restart(&node);
	assert_int_equal(node.adopted.count, 0);
}

static void what_was_synced_outlives_a_kill(UNUSED void **state)
{
	int status;
	pid_t child;

	node_stop(&node);
	if ((child = fork()) == 0) {
		node_start(&node);
		node_bind(&node, ANA, "a");
		node_add_call(&node, "1", ANA, BEN, "talking");
		db_emergency_put(node.db, &(struct db_emergency){ .user = ANA });
		node_flush(&node);
		raise(SIGKILL);
	}
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
	assert_int_equal(node_start(&node), 1);
	assert_non_null(db_binding_find(node.db, ANA, "a"));
	assert_non_null(db_emergency_find(node.db, ANA));
}

/* Against a plain array, with commits falling wherever the other thread puts them. */
static void a_random_series_of_changes_is_stored_as_it_ended(UNUSED void **state)
{
	int64_t since[300] = { 0 };
	uint32_t seed = 1;
	char user[32];

	for (int64_t step = 1; step <= 20000; step++) {
		size_t i = ((seed = seed * 1664525 + 1013904223) >> 8) % ARRAY_LEN(since);

		text_format(user, sizeof(user), "sip:%zu@x", i);
		since[i] = seed >> 30 ? step : 0;
		db_call_delete(node.db, user);
		if (since[i]) {
			db_emergency_put(node.db,
					 &(struct db_emergency){ .user = user, .since_ms = step });
			node_add_call(&node, user, user, BEN, "state");
		} else {
			db_emergency_delete(node.db, user);
		}
		if (step % 1000 == 0)
			node_sync(&node);
	}
	node_restart(&node);
	for (size_t i = 0; i < ARRAY_LEN(since); i++) {
		const struct db_emergency *found;

		text_format(user, sizeof(user), "sip:%zu@x", i);
		found = db_emergency_find(node.db, user);
		assert_int_equal(found ? found->since_ms : 0, since[i]);
		assert_int_equal(db_call_count(node.db, user), since[i] != 0);
	}
}

static struct db_waiter waiters[3];
static struct buf called;

static void note_waiter(struct db_waiter *waiter, UNUSED int err)
{
	buf_printf(&called, "%td", waiter - waiters);
}

static void waiters_are_called_in_order_unless_cancelled(UNUSED void **state)
{
	node_bind(&node, ANA, "a");
	for (size_t i = 0; i < ARRAY_LEN(waiters); i++)
		db_sync(node.db, &waiters[i], note_waiter);
	db_sync_cancel(&waiters[1]);
	db_sync(node.db, &waiters[0], note_waiter);
	node_flush(&node);
	db_sync(node.db, &waiters[1], note_waiter);
	node_stop(&node);
	assert_string_equal(buf_text(&called), "20");
	buf_free(&called);
}

static void a_key_has_a_higher_epoch_in_each_run(UNUSED void **state)
{
	uint32_t last = 0;
	uint32_t first = 0;

	for (int i = 0; i < 3; i++) {
		uint32_t first_run = 0;
		uint32_t epoch;

		assert_int_equal(db_key_epoch(node.db, "spk", 3, &first_run, &epoch), 0);
		assert_in_range(epoch, last + 1, DB_KEY_EPOCH_MAX);
		assert_true(!first || first_run == first);
		first = first_run;
		last = epoch;
		node_restart(&node);
	}
}

static void a_key_wears_out_and_a_new_upload_does_not_renew_it(UNUSED void **state)
{
	struct db_binding binding = binding_of(ANA, "a");
	uint32_t first_run;
	uint32_t epoch;

	binding.csk = &(struct db_csk){ .key = { 1 } };
	put(binding);
	first_run = db_binding_find(node.db, ANA, "a")->csk->first_run;
	node_restart(&node);
	put(binding);
	assert_int_equal(db_binding_find(node.db, ANA, "a")->csk->first_run, first_run);
	binding.csk = &(struct db_csk){ .key = { 2 } };
	put(binding);
	assert_int_equal(db_binding_find(node.db, ANA, "a")->csk->first_run, ++first_run);

	first_run -= DB_KEY_RUNS - 1;
	assert_int_equal(db_key_epoch(node.db, "k", 1, &first_run, &epoch), 0);
	first_run--;
	assert_int_equal(db_key_epoch(node.db, "k", 1, &first_run, &epoch), ERANGE);
}

static int start_redis(void **state)
{
	int err = samples_create(state);

	redis_start(&redis, "");
	return err;
}

static int stop_redis(void **state)
{
	redis_kill(&redis);
	return samples_remove(state);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(every_member_of_a_binding_outlives_a_restart),
		TEST(a_bad_binding_changes_nothing),
		TEST(the_designated_device_is_chosen_and_else_the_latest),
		TEST(bindings_and_publications_expire_in_order),
		TEST(look_ups_pass_over_a_binding_that_has_expired),
		TEST(emergencies_and_pairs_outlive_a_restart),
		TEST(declarations_keep_their_order_and_only_alerts_are_limited),
		TEST(calls_are_counted_and_restored_in_their_last_state),
		TEST(a_call_that_is_not_adopted_is_deleted),
		TEST(what_was_synced_outlives_a_kill),
		TEST(a_random_series_of_changes_is_stored_as_it_ended),
		TEST(waiters_are_called_in_order_unless_cancelled),
		TEST(a_key_has_a_higher_epoch_in_each_run),
		TEST(a_key_wears_out_and_a_new_upload_does_not_renew_it),
	};
	int failed = cmocka_run_group_tests_name("SQLite", tests, samples_create, samples_remove);

	return failed + cmocka_run_group_tests_name("Redis", tests, start_redis, stop_redis);
}
