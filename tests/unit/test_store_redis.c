/* Redis itself going wrong: away, hung, emptied, rolled back, full, refusing, or replaced. */
#include <errno.h>
#include <signal.h>

#include "db/key_epoch.h"
#include "lib/base/text.h"
#include "tests/unit/redis_server.h"

#define CALLS_OF_ONE KEYS "calls:127.0.0.1:1"
#define assert_redis_soon(answer, ...)                                                             \
	assert_soon(strcmp(redis_ask(&redis, __VA_ARGS__), answer) == 0)

static struct redis_server redis, replica, sentinel;
static struct node one, two, successor;

static int set_up(UNUSED void **state)
{
	redis = (struct redis_server){ .password = "secret" };
	redis_start(&redis, "requirepass secret");
	node_join(&one, &redis, 1);
	node_join(&two, &redis, 2);
	node_join(&successor, &redis, 1);
	return 0;
}

static int tear_down(UNUSED void **state)
{
	node_stop(&one);
	node_stop(&two);
	node_stop(&successor);
	redis_kill(&sentinel);
	redis_kill(&replica);
	redis_kill(&redis);
	return 0;
}

static void kill_redis(void)
{
	redis_kill(&redis);
	assert_soon(!db_healthy(one.db));
}

static void revive_redis(void)
{
	redis_start(&redis, "requirepass secret");
	assert_soon(db_healthy(one.db));
}

/* Cuts off the node that logs in as "one", and no other. */
static void let_one_in(bool is_allowed)
{
	redis_ask(&redis, "ACL SETUSER one %s >word ~mcptt:* &mcptt:* +@all -@dangerous +role",
		  is_allowed ? "on" : "off");
	one.cluster.username = "one";
	one.cluster.password = "word";
	if (!is_allowed)
		redis_ask(&redis, "CLIENT KILL USER one");
	assert_soon(!one.db || db_healthy(one.db) == is_allowed);
}

static void with_redis_away_a_node_serves_from_memory_and_then_refills_it(UNUSED void **state)
{
	char client_id[16];

	node_start(&one);
	node_start(&two);
	for (int i = 0; i < 3000; i++) {
		text_format(client_id, sizeof(client_id), "sip:%d@x", i);
		node_bind(&two, client_id, "");
	}
	node_add_call(&one, "1", ANA, BEN, "talking");
	assert_soon(node_stats(&one).bindings == 3000);
	kill_redis();
	node_stop(&two);

	assert_non_null(db_binding_find(one.db, "sip:7@x", ""));
	node_add_call(&one, "2", CAT, BEN, "talking");
	db_emergency_put(one.db, &(struct db_emergency){ .user = CAT });
	assert_int_equal(node_sync(&one), EIO);
	assert_true(node_stats(&one).write_errors > 0 && node_stats(&one).unwritten > 0);

	revive_redis();
	node_start(&two);
	assert_soon(node_stats(&two).bindings == 3000 && db_emergency_find(two.db, CAT));
	assert_soon(db_call_count(two.db, BEN) == 2);
	assert_int_equal(one.dropped.count + one.adopted.count, 0);
	assert_int_equal(node_restart(&one), 2);
}

static void what_ended_does_not_come_back_with_an_old_snapshot(UNUSED void **state)
{
	node_start(&one);
	node_bind(&one, ANA, "a");
	db_emergency_put(one.db, &(struct db_emergency){ .user = ANA });
	node_add_call(&one, "1", ANA, BEN, "talking");
	node_flush(&one);
	redis_ask(&redis, "SAVE");
	assert_int_equal(node_restart(&one), 1);
	db_binding_delete(one.db, ANA, "a");
	db_emergency_delete(one.db, ANA);
	db_call_delete(one.db, "1");
	node_flush(&one);
	kill_redis();
	revive_redis();

	assert_redis_soon("2", "ZCARD " KEYS "deleted");
	assert_redis_soon("0", "EXISTS " CALLS_OF_ONE);
	assert_int_equal(one.adopted.count, 1);
	node_start(&two);
	for (struct node *node = &one; node; node = node == &one ? &two : NULL)
		assert_soon(!node_stats(node).bindings && !node_stats(node).emergencies &&
			    !node_stats(node).calls);
}

static void a_redis_that_is_emptied_while_it_runs_is_refilled(UNUSED void **state)
{
	node_start(&one);
	node_bind(&one, ANA, "a");
	node_add_call(&one, "1", ANA, BEN, "talking");
	node_flush(&one);
	redis_ask(&redis, "FLUSHALL");
	node_add_call(&one, "2", ANA, CAT, "talking");
	assert_redis_soon("2", "HLEN " CALLS_OF_ONE);
	assert_redis_soon("1", "HLEN " KEYS "bindings");
}

static void a_node_that_was_cut_off_merges_in_both_directions(UNUSED void **state)
{
	let_one_in(true);
	node_start(&one);
	node_start(&two);
	node_bind(&two, ANA, "a");
	node_bind(&two, BEN, "b");
	node_add_call(&two, "2", ANA, BEN, "talking");
	assert_soon(node_stats(&one).bindings == 2 && db_call_count(one.db, ANA) == 1);
	let_one_in(false);
	db_binding_delete(one.db, ANA, "a");
	db_emergency_put(one.db, &(struct db_emergency){ .user = ANA });
	db_binding_delete(two.db, BEN, "b");
	db_call_delete(two.db, "2");
	node_bind(&two, CAT, "c");
	node_flush(&two);
	let_one_in(true);
	assert_soon(db_binding_find(one.db, CAT, "c") && node_stats(&one).bindings == 1);
	assert_soon(db_call_count(one.db, ANA) == 0);
	assert_soon(db_emergency_find(two.db, ANA) && node_stats(&two).bindings == 1);
}

static void a_node_that_was_replaced_while_cut_off_writes_no_call(UNUSED void **state)
{
	let_one_in(true);
	node_start(&one);
	node_add_call(&one, "1", ANA, BEN, "talking");
	node_add_call(&one, "2", ANA, CAT, "talking");
	node_flush(&one);
	let_one_in(false);
	assert_int_equal(node_start(&successor), 2);
	db_call_delete(one.db, "1");
	db_call_put(one.db, "2", "stale", 5);
	redis_ask(&redis, "ACL SETUSER one on");
	assert_soon(one.dropped.count == 1 && node_stats(&one).unwritten == 0);
	node_stop(&one);
	assert_int_equal(successor.dropped.count, 0);
	assert_int_equal(node_restart(&successor), 2);
	assert_true(text_list_contains(&successor.adopted, "2=talking"));
}

static void a_deletion_that_redis_has_forgotten_is_not_undone(UNUSED void **state)
{
	const char *time;
	uint64_t now_s;

	let_one_in(true);
	node_start(&two);
	db_emergency_put(two.db, &(struct db_emergency){ .user = ANA });
	node_flush(&two);
	node_start(&one);
	let_one_in(false);
	node_bind(&one, BEN, "b");
	db_emergency_delete(two.db, ANA);
	node_flush(&two);

	/* As if an hour had passed. */
	redis_ask(&redis, "ZADD " KEYS "deleted XX 1 %s", "emergencies " ANA);
	assert_redis_soon("0", "HLEN " KEYS "emergencies");
	node_stop(&two);
	time = redis_ask(&redis, "EVAL %s 0", "return redis.call('TIME')[1]");
	assert_true(text_to_uint(time, strlen(time), UINT64_MAX, &now_s));
	redis_ask(&redis, "HSET " KEYS "info pruned %llu", (unsigned long long)(now_s + 1) * 1000);
	let_one_in(true);
	assert_soon(!db_emergency_find(one.db, ANA));
	assert_redis_soon("1", "HLEN " KEYS "bindings");
	assert_non_null(db_binding_find(one.db, BEN, "b"));
}

static void an_isolated_node_stops_counting_the_calls_of_others(UNUSED void **state)
{
	one.cluster.node_timeout_ms = 500;
	node_start(&one);
	node_start(&two);
	node_add_call(&one, "1", ANA, BEN, "talking");
	node_add_call(&two, "2", ANA, CAT, "talking");
	assert_soon(db_call_count(one.db, ANA) == 2);
	kill_redis();
	assert_soon(db_call_count(one.db, CAT) == 0);
	assert_int_equal(db_call_count(one.db, ANA), 1);
}

static void a_node_that_starts_without_redis_adopts_when_it_returns(UNUSED void **state)
{
	uint32_t first_run = 0;
	uint32_t epoch;

	node_start(&one);
	node_bind(&one, ANA, "a");
	node_add_call(&one, "1", ANA, BEN, "talking");
	node_flush(&one);
	redis_ask(&redis, "SAVE");
	kill_redis();
	assert_int_equal(node_restart(&one), 0);
	assert_false(db_healthy(one.db));
	assert_int_equal(db_key_epoch(one.db, "k", 1, &first_run, &epoch), EAGAIN);
	node_add_call(&one, "2", CAT, BEN, "talking");
	revive_redis();
	assert_soon(one.adopted.count == 1);
	assert_non_null(db_binding_find(one.db, ANA, "a"));
	assert_int_equal(db_key_epoch(one.db, "k", 1, &first_run, &epoch), 0);
	assert_int_equal(node_restart(&one), 2);
}

static void no_run_is_given_out_twice_though_redis_and_the_node_both_restart(UNUSED void **state)
{
	uint32_t first_run = 0;
	uint32_t before;
	uint32_t after;

	node_start(&one);
	assert_int_equal(db_key_epoch(one.db, "k", 1, &first_run, &before), 0);
	node_stop(&one);
	redis_ask(&redis, "FLUSHALL");
	node_start(&one);
	assert_int_equal(db_key_epoch(one.db, "k", 1, &first_run, &after), 0);
	assert_int_equal(after, before + 1);
}

static void a_redis_that_hangs_holds_up_nobody(UNUSED void **state)
{
	one.cluster.timeout_ms = 1000;
	node_start(&one);
	kill(redis.pid, SIGSTOP);
	node_add_call(&one, "1", ANA, BEN, "talking");
	assert_int_not_equal(node_sync(&one), 0);
	assert_soon(node_sync(&one) == EIO);
	/* Redis has the write in its socket, and will carry it out. */
	db_call_delete(one.db, "1");
	kill(redis.pid, SIGCONT);
	node_flush(&one);
	assert_redis_soon("0", "EXISTS " CALLS_OF_ONE);
}

static void a_full_redis_fails_writes_until_it_has_room(UNUSED void **state)
{
	node_start(&one);
	redis_ask(&redis, "CONFIG SET maxmemory 1");
	node_bind(&one, ANA, "a");
	assert_soon(!db_healthy(one.db));
	redis_ask(&redis, "CONFIG SET maxmemory 0");
	assert_redis_soon("1", "HLEN " KEYS "bindings");
	assert_soon(db_healthy(one.db));
}

static void a_wrong_password_or_a_newer_format_stops_start_up(UNUSED void **state)
{
	one.cluster.password = "mistaken";
	assert_int_equal(node_try_open(&one), EACCES);
	assert_contains(buf_text(&one.error), "WRONGPASS");
	assert_contains(buf_text(&one.error), redis.address);
	assert_null(strstr(buf_text(&one.error), "mistaken"));
	one.cluster.password = NULL;
	assert_int_equal(node_try_open(&one), EACCES);

	redis_ask(&redis, "HSET " KEYS "info format 2");
	assert_int_equal(node_try_open(&two), EACCES);
	assert_contains(buf_text(&two.error), "newer mcpttd");
	assert_string_equal(redis_ask(&redis, "DBSIZE"), "1");
}

static void start_replica_and_sentinel(void)
{
	char settings[400];

	text_format(settings, sizeof(settings),
		    "requirepass secret\nmasterauth secret\nreplicaof %s %d", redis.host,
		    REDIS_PORT);
	replica = (struct redis_server){ .password = "secret" };
	redis_start(&replica, settings);
	assert_soon(strstr(redis_ask(&redis, "INFO replication"), "state=online"));
	text_format(settings, sizeof(settings),
		    "requirepass watch\nsentinel monitor main %s %d 1\nsentinel auth-pass main "
		    "secret\nsentinel down-after-milliseconds main 1000\n"
		    "sentinel failover-timeout main 2000",
		    redis.host, REDIS_PORT);
	sentinel = (struct redis_server){ .password = "watch", .is_sentinel = true };
	redis_start(&sentinel, settings);
	assert_soon(strstr(redis_ask(&sentinel, "INFO sentinel"), "slaves=1"));
}

static void a_node_follows_the_sentinels_to_a_new_master(UNUSED void **state)
{
	char dead[32];
	char *sentinels[] = { dead, sentinel.address };

	start_replica_and_sentinel();
	text_format(dead, sizeof(dead), "%s:1", sentinel.host);
	two.cluster.redis = replica.address;
	node_start(&two);
	assert_false(db_healthy(two.db));
	node_stop(&two);

	one.cluster.redis = NULL;
	one.cluster.sentinels = (struct text_list){ sentinels + 1, 1 };
	one.cluster.sentinel_password = "watch";
	one.cluster.master_name = "mistaken";
	assert_int_equal(node_try_open(&one), EACCES);
	assert_contains(buf_text(&one.error), "cluster.master_name");
	one.cluster.sentinels = (struct text_list){ sentinels, 2 };
	one.cluster.master_name = "main";
	node_start(&one);
	node_add_call(&one, "1", ANA, BEN, "talking");
	node_flush(&one);

	kill_redis();
	node_bind(&one, ANA, "a");
	assert_soon(db_healthy(one.db));
	assert_soon(strcmp(redis_ask(&replica, "HLEN " CALLS_OF_ONE), "1") == 0);
	assert_int_equal(one.dropped.count, 0);
	assert_int_equal(node_restart(&one), 1);
	assert_non_null(db_binding_find(one.db, ANA, "a"));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(with_redis_away_a_node_serves_from_memory_and_then_refills_it),
		TEST(what_ended_does_not_come_back_with_an_old_snapshot),
		TEST(a_redis_that_is_emptied_while_it_runs_is_refilled),
		TEST(a_node_that_was_cut_off_merges_in_both_directions),
		TEST(a_node_that_was_replaced_while_cut_off_writes_no_call),
		TEST(a_deletion_that_redis_has_forgotten_is_not_undone),
		TEST(an_isolated_node_stops_counting_the_calls_of_others),
		TEST(a_node_that_starts_without_redis_adopts_when_it_returns),
		TEST(no_run_is_given_out_twice_though_redis_and_the_node_both_restart),
		TEST(a_redis_that_hangs_holds_up_nobody),
		TEST(a_full_redis_fails_writes_until_it_has_room),
		TEST(a_wrong_password_or_a_newer_format_stops_start_up),
		TEST(a_node_follows_the_sentinels_to_a_new_master),
	};

	return cmocka_run_group_tests(tests, samples_create, samples_remove);
}
