/* What releases that share a store rely on: a later one may add fields to any kind of record. */
#include <sqlite3.h>

#include "db/key_epoch.h"
#include "lib/base/text.h"
#include "tests/unit/redis_server.h"

#define CALLS KEYS "calls:127.0.0.1:1"
#define PARTIES KEYS "parties:127.0.0.1:1"

static const char append_script[] = "local all = redis.call('HGETALL', KEYS[1]) "
				    "for i = 1, #all, 2 do redis.call('HSET', KEYS[1], all[i], "
				    "all[i + 1] .. 'later\\0007\\0') end";
static const char read_script[] = "return (redis.call('HGET', KEYS[1], ARGV[1]):gsub('%z', '|'))";

static struct redis_server redis;
static struct node node, peer;

static int with_sqlite(UNUSED void **state)
{
	redis = (struct redis_server){ 0 };
	node_init(&node);
	node_start(&node);
	return 0;
}

static int with_redis(UNUSED void **state)
{
	redis = (struct redis_server){ 0 };
	redis_start(&redis, "");
	node_join(&node, &redis, 1);
	node_join(&peer, &redis, 2);
	node_start(&node);
	return 0;
}

static int tear_down(UNUSED void **state)
{
	node_stop(&node);
	node_stop(&peer);
	redis_kill(&redis);
	return 0;
}

/* Two more on every record of the table or hash. */
static void append_fields(const char *kind)
{
	char text[100];
	sqlite3 *handle;

	if (redis.pid) {
		text_format(text, sizeof(text), KEYS "%s", kind);
		assert_string_equal(redis_ask(&redis, "EXISTS %s", text), "1");
		redis_ask(&redis, "EVAL %s 1 %s", append_script, text);
		return;
	}
	text_format(text, sizeof(text), "UPDATE %s SET value = CAST(value || x'78003700' AS BLOB)",
		    kind);
	assert_int_equal(sqlite3_open(node.path, &handle), SQLITE_OK);
	assert_int_equal(sqlite3_exec(handle, text, NULL, NULL, NULL), SQLITE_OK);
	assert_true(sqlite3_changes(handle) > 0);
	sqlite3_close(handle);
}

/* With a | for the NUL that ends each field. */
static const char *redis_value(const char *hash, const char *key)
{
	return redis_ask(&redis, "EVAL %s 1 %s %s", read_script, hash, key);
}

static uint32_t first_run_of_spk(void)
{
	uint32_t first_run = 0;
	uint32_t epoch;

	assert_int_equal(db_key_epoch(node.db, "spk", 3, &first_run, &epoch), 0);
	return first_run;
}

static void added_fields_of_shared_records_are_ignored(UNUSED void **state)
{
	struct db_binding keyed = binding_of(ANA, "a");
	uint32_t first_run = first_run_of_spk();
	const struct db_binding *found;

	keyed.csk = &(struct db_csk){ .id = 9 };
	assert_int_equal(db_binding_put(node.db, &keyed), 0);
	node_bind(&node, BEN, "b");
	assert_int_equal(db_emergency_put(node.db, &(struct db_emergency){ ANA, BEN, 5, 1, 0 }), 0);
	assert_int_equal(db_pair_put(node.db, &(struct db_pair){ ANA, BEN, 6 }), 0);
	node_flush(&node);
	node_stop(&node);
	append_fields("bindings");
	append_fields("emergencies");
	append_fields("pairs");
	append_fields("runs");
	node_start(&node);

	assert_non_null(found = db_binding_find(node.db, ANA, "a"));
	assert_int_equal(found->csk->id, 9);
	assert_non_null(found = db_binding_find(node.db, BEN, "b"));
	assert_null(db_binding_identity(found, 1));
	assert_non_null(db_emergency_find(node.db, ANA));
	assert_int_equal(db_emergency_find(node.db, ANA)->since_ms, 5);
	assert_non_null(db_pair_find(node.db, ANA, BEN));
	assert_int_equal(db_pair_find(node.db, ANA, BEN)->since_ms, 6);
	assert_int_equal(first_run_of_spk(), first_run);
}

static void added_fields_of_parties_are_ignored_and_stay_out_of_the_call(UNUSED void **state)
{
	node_add_call(&node, "1", ANA, BEN, "ringing");
	node_flush(&node);
	node_stop(&node);
	append_fields("parties:127.0.0.1:1");
	assert_string_equal(redis_value(PARTIES, "1"), ANA "|" BEN "|later|7|");

	node_start(&peer);
	assert_int_equal(db_call_count(peer.db, BEN), 1);
	assert_int_equal(db_call_count(peer.db, "later"), 0);

	assert_int_equal(node_start(&node), 1);
	assert_string_equal(node.adopted.items[0], "1=ringing");
	assert_int_equal(db_call_put(node.db, "1", "talking", 7), 0);
	node_flush(&node);
	assert_string_equal(redis_value(CALLS, "1"), ANA "|" BEN "|talking");
}

static void a_node_that_changes_a_record_drops_the_fields_that_it_does_not_know(UNUSED void **state)
{
	struct db_pair pair = { ANA, BEN, 6 };

	assert_int_equal(db_pair_put(node.db, &pair), 0);
	node_flush(&node);
	append_fields("pairs");
	node_restart(&node);
	assert_contains(redis_value(KEYS "pairs", ANA " " BEN), "|6|later|7|");

	pair.since_ms = 8;
	assert_int_equal(db_pair_put(node.db, &pair), 0);
	node_flush(&node);
	assert_string_equal(strchr(redis_value(KEYS "pairs", ANA " " BEN), ' '),
			    " " ANA "|" BEN "|8|");
}

#define TEST(name, set_up)                                                                         \
	{                                                                                          \
#name " " #set_up, name, set_up, tear_down, NULL                                   \
	}

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(added_fields_of_shared_records_are_ignored, with_sqlite),
		TEST(added_fields_of_shared_records_are_ignored, with_redis),
		TEST(added_fields_of_parties_are_ignored_and_stay_out_of_the_call, with_redis),
		TEST(a_node_that_changes_a_record_drops_the_fields_that_it_does_not_know,
		     with_redis),
	};

	return cmocka_run_group_tests(tests, samples_create, samples_remove);
}
