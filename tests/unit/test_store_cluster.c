/* Several nodes and one Redis: what they share, and whose a call is. */
#include <errno.h>

#include "db/key_epoch.h"
#include "lib/base/text.h"
#include "tests/unit/redis_server.h"

#define CALLS_OF_ONE KEYS "calls:127.0.0.1:1"

static struct redis_server redis;
static struct node one, two;
static struct node successor; /* has the address of `one`, and is not started */

static int set_up(UNUSED void **state)
{
	redis = (struct redis_server){ 0 };
	redis_start(&redis, "");
	node_join(&one, &redis, 1);
	node_join(&two, &redis, 2);
	node_join(&successor, &redis, 1);
	node_start(&one);
	node_start(&two);
	return 0;
}

static int tear_down(UNUSED void **state)
{
	node_stop(&one);
	node_stop(&two);
	node_stop(&successor);
	redis_kill(&redis);
	return 0;
}

static int64_t since(const struct node *node, const char *user)
{
	const struct db_emergency *emergency = db_emergency_find(node->db, user);

	return emergency ? emergency->since_ms : 0;
}

static void declare(struct node *node, const char *user, int64_t since_ms)
{
	assert_int_equal(db_emergency_put(node->db, &(struct db_emergency){ .user = user,
									    .since_ms = since_ms }),
			 0);
}

/* Changes arrive in order, so after this `to` has heard all that `from` has done. */
static void pass_on(struct node *from, struct node *to)
{
	static int64_t mark;

	node_flush(from);
	declare(from, "sip:mark@x", ++mark);
	assert_soon(since(to, "sip:mark@x") == mark);
}

static void a_change_on_one_node_shows_on_the_other(UNUSED void **state)
{
	node_bind(&one, ANA, "a");
	db_pair_put(one.db, &(struct db_pair){ ANA, BEN, 1 });
	node_add_call(&one, "1", ANA, BEN, "talking");
	node_add_call(&two, "2", ANA, CAT, "talking");
	pass_on(&one, &two);
	assert_non_null(db_binding_choose(two.db, ANA, ""));
	assert_int_equal(db_call_count(two.db, ANA), 2);

	assert_true(db_pair_delete(two.db, BEN, ANA));
	db_binding_delete(two.db, ANA, "a");
	db_call_delete(two.db, "2");
	pass_on(&two, &one);
	assert_null(db_binding_choose(one.db, ANA, ""));
	assert_null(db_pair_find(one.db, ANA, BEN));
	assert_int_equal(db_call_count(one.db, ANA), 1);
}

static void note_emergency(void *argument, const char *user, bool in_emergency)
{
	if (strcmp(user, ANA) == 0)
		buf_add_text(argument, in_emergency ? "+" : "-");
}

static void a_node_is_told_when_another_starts_or_ends_an_emergency(UNUSED void **state)
{
	struct buf told = { 0 };

	db_emergencies_watch(two.db, note_emergency, &told);
	for (int step = 1; step <= 4; step++) {
		db_emergency_put(one.db, &(struct db_emergency){ ANA, BEN, step, true, step == 3 });
		pass_on(&one, &two);
	}
	db_emergency_delete(two.db, ANA);
	pass_on(&two, &one);
	pass_on(&one, &two);
	assert_string_equal(buf_text(&told), "+-+");
	buf_free(&told);
}

static void a_call_stays_on_the_node_that_took_it(UNUSED void **state)
{
	node_add_call(&one, "1", ANA, BEN, "talking");
	pass_on(&one, &two);
	assert_int_equal(db_call_put(two.db, "1", "x", 1), ENOENT);
	db_call_delete(two.db, "1");
	assert_int_equal(node_restart(&two), 0);
	assert_int_equal(db_call_count(two.db, BEN), 1);
	assert_int_equal(node_restart(&one), 1);
	pass_on(&one, &two);
	assert_int_equal(db_call_count(two.db, BEN), 1);
}

static void a_node_without_its_address_takes_no_call(UNUSED void **state)
{
	addr_parse(&successor.cluster.address, "203.0.113.77:5060");
	node_bind(&one, ANA, "a");
	node_flush(&one);
	node_start(&successor);
	assert_true(node_stats(&successor).standby && db_healthy(successor.db));
	assert_false(node_stats(&one).standby);
	assert_non_null(db_binding_find(successor.db, ANA, "a"));
	assert_int_equal(db_call_add(successor.db, "1", ANA, BEN), EADDRNOTAVAIL);
}

static void opening_alone_takes_no_call_from_a_running_node(UNUSED void **state)
{
	node_add_call(&one, "1", ANA, BEN, "talking");
	node_flush(&one);
	assert_int_equal(node_try_open(&successor), 0);
	pass_on(&successor, &one);
	assert_int_equal(one.dropped.count, 0);
	assert_true(db_healthy(one.db));
}

static void of_two_nodes_with_one_address_the_earlier_lets_go(UNUSED void **state)
{
	node_add_call(&one, "1", ANA, BEN, "talking");
	node_add_call(&one, "2", ANA, CAT, "talking");
	node_flush(&one);
	assert_int_equal(node_start(&successor), 2);
	/* It has not read its mail, so these are the writes of a node that does not know yet. */
	db_call_put(one.db, "1", "stale", 5);
	db_call_delete(one.db, "2");
	assert_soon(one.dropped.count == 1);
	assert_string_equal(one.dropped.items[0], "1");
	assert_false(db_healthy(one.db));
	node_stop(&one);
	assert_int_equal(node_restart(&successor), 2);
	assert_true(text_list_contains(&successor.adopted, "1=talking"));
	pass_on(&successor, &two);
	assert_int_equal(db_call_count(two.db, ANA), 2);
}

static void a_deposed_node_takes_the_calls_back_when_the_other_falls_silent(UNUSED void **state)
{
	one.cluster.node_timeout_ms = successor.cluster.node_timeout_ms = 800;
	node_stop(&two);
	node_restart(&one);
	node_add_call(&one, "1", ANA, BEN, "first");
	node_flush(&one);
	node_start(&successor);
	assert_soon(one.dropped.count == 1);
	db_call_put(successor.db, "1", "second", 6);
	node_stop(&successor);
	assert_soon(one.adopted.count == 1);
	assert_string_equal(one.adopted.items[0], "1=second");
	assert_true(db_healthy(one.db));
}

static void the_calls_of_a_silent_node_stop_counting_but_can_be_adopted(UNUSED void **state)
{
	node_add_call(&one, "1", ANA, BEN, "talking");
	pass_on(&one, &two);
	node_stop(&one);
	assert_int_equal(db_call_count(two.db, ANA), 1);
	assert_string_not_equal(redis_ask(&redis, "TTL " CALLS_OF_ONE), "-1");
	two.cluster.node_timeout_ms = 400;
	node_restart(&two);
	assert_soon(db_call_count(two.db, ANA) == 0);
	assert_int_equal(node_start(&successor), 1);
	assert_soon(db_call_count(two.db, ANA) == 1);
}

static void nodes_that_change_the_same_records_at_once_agree_in_the_end(UNUSED void **state)
{
	static const char *const users[] = { ANA, BEN, CAT };
	uint32_t seed = 7;

	for (int round = 0; round < 30; round++) {
		for (int step = 1; step <= 20; step++) {
			struct node *node =
				(seed = seed * 1664525 + 1013904223) >> 31 ? &one : &two;
			const char *user = users[(seed >> 8) % ARRAY_LEN(users)];

			if ((seed >> 20) % 3)
				declare(node, user, 100 * round + step);
			else
				db_emergency_delete(node->db, user);
		}
		pass_on(&one, &two);
		pass_on(&two, &one);
		for (size_t i = 0; i < ARRAY_LEN(users); i++)
			assert_soon(since(&one, users[i]) == since(&two, users[i]));
	}
	pass_on(&one, &two);
	node_start(&successor);
	for (size_t i = 0; i < ARRAY_LEN(users); i++)
		assert_int_equal(since(&successor, users[i]), since(&two, users[i]));
}

static void ignore(UNUSED void *argument, UNUSED const struct db_binding *binding)
{
}

static void a_refresh_wins_over_an_expiry_that_had_not_heard_of_it(UNUSED void **state)
{
	struct db_binding binding = binding_of(ANA, "a");
	int64_t put_ms = clock_wall_ms();

	db_binding_put(one.db, &binding);
	pass_on(&one, &two);
	assert_soon(clock_wall_ms() > put_ms + 50);
	binding.expires_ms += 1000;
	db_binding_put(one.db, &binding);
	db_bindings_expire(two.db, binding.expires_ms - 1000, ignore, NULL);
	assert_null(db_binding_find(two.db, ANA, "a"));
	pass_on(&two, &one);
	pass_on(&one, &two);
	assert_non_null(db_binding_find(one.db, ANA, "a"));
	assert_non_null(db_binding_find(two.db, ANA, "a"));
}

static void a_node_whose_clock_is_ahead_does_not_freeze_a_record(UNUSED void **state)
{
	redis_ask(&redis, "HSET " KEYS "emergencies %s %s", ANA, "4000000000000 ");
	node_restart(&one);
	declare(&one, ANA, 5);
	assert_soon(since(&two, ANA) == 5);
	db_emergency_delete(two.db, ANA);
	assert_soon(since(&one, ANA) == 0);
}

static uint32_t epoch_of(struct node *node, uint32_t first_run)
{
	uint32_t epoch;

	return db_key_epoch(node->db, "spk", 3, &first_run, &epoch) == 0 ? epoch : 0;
}

static void no_two_nodes_have_the_same_epoch_for_a_key(UNUSED void **state)
{
	uint32_t first = epoch_of(&one, 0);

	pass_on(&one, &two);
	assert_true(first > 0 && epoch_of(&two, 0) > first);
	node_start(&successor);
	assert_true(epoch_of(&successor, 0) > epoch_of(&two, 0));
}

static void a_node_that_others_restarts_left_behind_takes_a_new_run(UNUSED void **state)
{
	const char *text = redis_ask(&redis, "HINCRBY " KEYS "info last_run 200");
	uint64_t last_run;

	assert_true(text_to_uint(text, strlen(text), UINT32_MAX, &last_run));
	assert_int_equal(epoch_of(&one, (uint32_t)last_run), 0);
	node_add_call(&one, "1", ANA, BEN, "talking");
	assert_soon(epoch_of(&one, (uint32_t)last_run) != 0);
	assert_int_equal(one.dropped.count, 0);
	assert_int_equal(node_restart(&one), 1);
}

static void what_another_program_wrote_is_passed_over(UNUSED void **state)
{
	static const char later_kind[] = "x\0groups\0key\0"
					 "1\0"
					 "1\0v";
	static const char too_short[] = "x\0emergencies\0key\0"
					"1\0"
					"99\0v";

	redis_ask(&redis, "HSET " KEYS "bindings a junk b %s", "5 junk");
	redis_ask(&redis, "HSET " CALLS_OF_ONE " a junk");
	redis_ask(&redis, "HSET " KEYS "leases nowhere junk");
	redis_ask(&redis, "PUBLISH " KEYS "changes junk");
	redis_ask(&redis, "PUBLISH " KEYS "changes %b", later_kind, sizeof(later_kind) - 1);
	redis_ask(&redis, "PUBLISH " KEYS "changes %b", too_short, sizeof(too_short) - 1);
	assert_int_equal(node_restart(&one), 0);
	pass_on(&one, &two);
	assert_int_equal(node_stats(&one).bindings, 0);
	assert_int_equal(node_stats(&two).emergencies, 1);
	assert_string_equal(redis_ask(&redis, "EXISTS " CALLS_OF_ONE), "0");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_change_on_one_node_shows_on_the_other),
		TEST(a_node_is_told_when_another_starts_or_ends_an_emergency),
		TEST(a_call_stays_on_the_node_that_took_it),
		TEST(a_node_without_its_address_takes_no_call),
		TEST(opening_alone_takes_no_call_from_a_running_node),
		TEST(of_two_nodes_with_one_address_the_earlier_lets_go),
		TEST(a_deposed_node_takes_the_calls_back_when_the_other_falls_silent),
		TEST(the_calls_of_a_silent_node_stop_counting_but_can_be_adopted),
		TEST(nodes_that_change_the_same_records_at_once_agree_in_the_end),
		TEST(a_refresh_wins_over_an_expiry_that_had_not_heard_of_it),
		TEST(a_node_whose_clock_is_ahead_does_not_freeze_a_record),
		TEST(no_two_nodes_have_the_same_epoch_for_a_key),
		TEST(a_node_that_others_restarts_left_behind_takes_a_new_run),
		TEST(what_another_program_wrote_is_passed_over),
	};

	return cmocka_run_group_tests(tests, samples_create, samples_remove);
}
