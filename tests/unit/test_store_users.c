/* User profiles in the store, and the bindings that depend on them. */
#include <errno.h>
#include <jansson.h>
#include <signal.h>
#include <sqlite3.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/base/text.h"
#include "tests/unit/store_node.h"

#define USERS(list) "{'users': [" list "]}"
#define USER(id, more) "{'mcptt_id': '" id "'" more "}"
#define MANY 4000

static struct node node;
static struct db_users_plan *plan; /* the latest */

static struct {
	bool is_done;
	int err;
	char error[400];
	char summary[400]; /* "+added ~changed -deleted", and who was removed */
	struct profile_list profiles;
} outcome;

static int set_up(UNUSED void **state)
{
	node_init(&node);
	node_start(&node);
	node_load_users(&node, USERS(USER(ANA, ", 'password': 'one'") "," USER(BEN, "")));
	return 0;
}

static int tear_down(UNUSED void **state)
{
	node_stop(&node);
	db_users_plan_free(plan);
	plan = NULL;
	profile_list_free(&outcome.profiles);
	return 0;
}

static void on_done(void *argument, const struct db_users_result *result)
{
	const struct db_plan_report *report = argument;

	outcome.is_done = true;
	outcome.err = result->err;
	text_copy(outcome.error, sizeof(outcome.error), result->error);
	if (report)
		text_format(outcome.summary, sizeof(outcome.summary), "+%zu ~%zu -%zu %s",
			    report->added, report->changed, report->deleted,
			    result->removed->count ? result->removed->items[0] : "");
	profile_list_free(&outcome.profiles);
	outcome.profiles = *result->profiles;
	*result->profiles = (struct profile_list){ 0 };
}

static int finish(int err)
{
	assert_int_equal(err, 0);
	outcome.is_done = false;
	assert_soon(outcome.is_done);
	return outcome.err;
}

static struct profile_list profiles_of(const char *json)
{
	struct profile_list profiles;

	if (profile_list_load(sample_json("next.json", json), &profiles, &node.error) != 0)
		fail_msg("%s", buf_text(&node.error));
	return profiles;
}

static void start_plan(enum db_users_mode mode)
{
	db_users_plan_free(plan);
	plan = node_plan(&node, mode);
}

static int start_applying(void)
{
	int err = db_users_plan_finish(plan);

	text_copy(outcome.error, sizeof(outcome.error), buf_text(&node.error));
	outcome.is_done = false;
	return err ? err
		   : db_users_apply(node.db, plan, on_done, (void *)db_users_plan_report(plan));
}

static int apply(void)
{
	int err = start_applying();

	return err ? err : finish(0);
}

static void plan_file(enum db_users_mode mode, const char *json)
{
	start_plan(mode);
	db_users_plan_put_file(plan, sample_json("next.json", json));
}

static int put(enum db_users_mode mode, const char *json)
{
	plan_file(mode, json);
	return apply();
}

static int replace(const char *json)
{
	return put(DB_USERS_REPLACE, json);
}

static int delete_user(const char *mcptt_id)
{
	start_plan(DB_USERS_CHANGE);
	db_users_plan_delete(plan, mcptt_id);
	return apply();
}

static unsigned max_calls_of(const char *mcptt_id)
{
	struct db_user user;

	return db_user_find(node.db, mcptt_id, &user) == 0 ? user.max_calls : 0;
}

static bool has_password(const char *public_id, const char *password)
{
	struct ha1_set expected;
	struct ha1_set stored;

	assert_int_equal(ha1_compute(&expected, public_id, REALM, password), 0);
	return db_user_find_ha1(node.db, public_id, &stored) == 0 &&
	       memcmp(&stored, &expected, sizeof(stored)) == 0;
}

static void a_profile_reads_back_as_it_was_given(UNUSED void **state)
{
	static const char json[] = USERS(USER(
		CAT,
		", 'public_ids': ['sip:z@x', 'sip:a@x'], 'designated_device': 'sip:a@x',"
		"'enabled': false, 'receive_only': true, 'answer_mode': 'automatic',"
		"'organization': '\xc3\x96 \\u0027; --', 'floor_priority': 255, 'max_calls': 9,"
		"'allow': {'force_auto_answer': true}, 'may_call': ['sip:2@x', 'sip:1@x'],"
		"'may_be_called_by': ['sip:3@x'], 'emergency_recipients': ['sip:4@x'],"
		"'alert_recipients': ['sip:5@x']"));
	struct profile_list given = profiles_of(json);
	json_t *expected = profile_to_json(&given.items[0]);
	json_t *stored;

	assert_int_equal(put(DB_USERS_ADD, json), 0);
	node_restart(&node);
	assert_int_equal(finish(db_users_read(node.db, NULL, on_done, NULL)), 0);
	assert_int_equal(outcome.profiles.count, 3);
	assert_null(outcome.profiles.items[0].password);
	assert_true(json_equal(stored = profile_to_json(&outcome.profiles.items[2]), expected));
	assert_int_equal(finish(db_users_read(node.db, "sip:no@x", on_done, NULL)), ENOENT);
	json_decref(stored);
	json_decref(expected);
	profile_list_free(&given);
}

static void the_users_file_is_the_truth(UNUSED void **state)
{
	static const char json[] = USERS(USER(ANA, ", 'max_calls': 2") "," USER(CAT, ""));

	node_bind(&node, ANA, "a");
	node_bind(&node, BEN, "b");
	assert_int_equal(replace(json), 0);
	assert_string_equal(outcome.summary, "+1 ~1 -1 " BEN);
	assert_true(max_calls_of(ANA) == 2 && !max_calls_of(BEN) && max_calls_of(CAT));
	assert_false(has_password(ANA, "one"));
	assert_non_null(db_binding_find(node.db, ANA, "a"));
	assert_null(db_binding_find(node.db, BEN, "b"));
	assert_int_equal(node_stats(&node).users, 2);

	assert_int_equal(put(DB_USERS_ADD, USERS(USER("sip:dan@x", ""))), 0);
	node_restart(&node);
	node_load_users(&node, json);
	assert_int_equal(max_calls_of("sip:dan@x"), 0);
	assert_int_equal(replace(json), 0);
	assert_contains(outcome.summary, "+0 ~0 -0");
}

static void a_refused_change_leaves_nothing_behind(UNUSED void **state)
{
	assert_int_equal(put(DB_USERS_ADD, USERS(USER("sip:abe@x", "") "," USER(BEN, ""))), EEXIST);
	assert_contains(outcome.error, BEN);
	assert_int_equal(
		put(DB_USERS_CHANGE, USERS(USER(ANA, ", 'max_calls': 2") "," USER(CAT, ""))),
		ENOENT);
	assert_int_not_equal(put(DB_USERS_MERGE, USERS(USER(CAT, ", 'public_ids': ['" BEN "']"))),
			     0);
	assert_contains(outcome.error, BEN);
	assert_int_equal(delete_user(CAT), ENOENT);

	assert_int_equal(delete_user(BEN), 0);
	assert_true(max_calls_of(ANA) == 4 && !max_calls_of("sip:abe@x") && !max_calls_of(CAT));
	assert_int_equal(node_stats(&node).users, 1);
}

static void a_change_keeps_the_password_unless_it_gives_one(UNUSED void **state)
{
	struct profile_list ana = profiles_of(USERS(USER(ANA, "")));

	assert_int_equal(put(DB_USERS_CHANGE, USERS(USER(ANA, ", 'max_calls': 2"))), 0);
	assert_true(has_password(ANA, "one"));
	assert_int_equal(put(DB_USERS_CHANGE, USERS(USER(ANA, ", 'public_ids': ['sip:n@x']"))),
			 EINVAL);
	assert_contains(outcome.error, "give the password again");
	assert_int_equal(put(DB_USERS_CHANGE, USERS(USER(ANA, ", 'password': 'two'"))), 0);
	assert_true(has_password(ANA, "two"));
	text_replace(&ana.items[0].password, "");
	start_plan(DB_USERS_CHANGE);
	db_users_plan_put(plan, &ana.items[0]);
	profile_list_free(&ana);
	assert_int_equal(apply(), 0);
	assert_int_equal(db_user_find_ha1(node.db, ANA, &(struct ha1_set){ 0 }), ENOENT);
}

static void a_binding_goes_with_its_identity_unless_a_token_made_it(UNUSED void **state)
{
	struct db_binding by_token = binding_of(ANA, "token");
	struct db_user user;

	by_token.authorised_by = DB_BY_REGISTER_TOKEN;
	db_binding_put(node.db, &by_token);
	node_bind(&node, ANA, "a");
	node_bind(&node, BEN, "b");
	assert_int_equal(replace(USERS(USER(ANA, ", 'public_ids': ['" BEN "']") "," USER(
				 BEN, ", 'public_ids': ['" ANA "']"))),
			 0);
	assert_int_equal(db_user_find_by_public_id(node.db, BEN, &user), 0);
	assert_string_equal(user.mcptt_id, ANA);
	assert_int_equal(node_stats(&node).bindings, 1);
	assert_non_null(db_binding_find(node.db, ANA, "token"));

	assert_int_equal(put(DB_USERS_CHANGE, USERS(USER(ANA, ", 'enabled': false, 'public_ids': "
							      "['" BEN "']"))),
			 0);
	assert_string_equal(outcome.summary, "+0 ~1 -0 " ANA);
	assert_int_equal(node_stats(&node).bindings, 0);
}

static void a_plan_that_is_out_of_date_is_refused(UNUSED void **state)
{
	plan_file(DB_USERS_ADD, USERS(USER(CAT, "")));
	node_load_users(&node, USERS(USER(CAT, ", 'max_calls': 2")));
	assert_int_not_equal(apply(), 0);
	assert_contains(outcome.error, "changed meanwhile");
	assert_true(max_calls_of(CAT) == 2 && node_stats(&node).users == 1);
}

static void a_locked_database_refuses_a_change_and_still_answers(UNUSED void **state)
{
	sqlite3 *stranger;

	sqlite3_open(node.path, &stranger);
	sqlite3_busy_timeout(stranger, PATIENCE_MS);
	assert_int_equal(sqlite3_exec(stranger, "BEGIN IMMEDIATE", NULL, NULL, NULL), SQLITE_OK);
	assert_int_equal(put(DB_USERS_ADD, USERS(USER(CAT, ""))), EBUSY);
	assert_contains(outcome.error, "other program");
	assert_true(has_password(ANA, "one"));
	sqlite3_close(stranger);
	assert_int_equal(put(DB_USERS_ADD, USERS(USER(CAT, ""))), 0);
}

static void start_replacing_by_many(void)
{
	struct buf json = { 0 };

	buf_add_text(&json, "{'users': [" USER(ANA, ", 'max_calls': 2"));
	for (int i = 0; i < MANY; i++)
		buf_printf(&json, ", {'mcptt_id': 'sip:u%d@x'}", i);
	buf_add_text(&json, "]}");
	plan_file(DB_USERS_REPLACE, buf_text(&json));
	buf_free(&json);
	assert_int_equal(start_applying(), 0);
}

static void a_long_change_shows_all_at_once(UNUSED void **state)
{
	start_replacing_by_many();
	while (!outcome.is_done) {
		/* Ana is written first, and Ben's row is retired last. */
		if (max_calls_of(ANA) == 2)
			assert_int_equal(max_calls_of(BEN), 0);
		nodes_deliver();
	}
	assert_int_equal(node_stats(&node).users, MANY + 1);
}

static void the_bindings_of_many_removed_users_go_a_few_at_a_time(UNUSED void **state)
{
	char user[32];

	start_replacing_by_many();
	assert_soon(outcome.is_done);
	for (int i = 0; i < MANY; i++) {
		text_format(user, sizeof(user), "sip:u%d@x", i);
		node_bind(&node, user, "");
	}
	plan_file(DB_USERS_REPLACE, USERS(USER(ANA, "")));
	assert_int_equal(start_applying(), 0);
	assert_soon(node_stats(&node).bindings < MANY);
	assert_true(node_stats(&node).bindings > 0 && !outcome.is_done);
	node_restart(&node);
	assert_true(outcome.is_done);
	assert_int_equal(node_stats(&node).bindings, 0);
}

static int stop_at_a_row(UNUSED void *argument, UNUSED int count, UNUSED char **values,
			 UNUSED char **names)
{
	return raise(SIGKILL);
}

static void a_kill_during_a_change_leaves_the_old_users_or_the_new(UNUSED void **state)
{
	sqlite3 *watcher;
	int status;
	pid_t child;
	bool is_new;

	node_stop(&node);
	if ((child = fork()) == 0) {
		node_start(&node);
		sqlite3_open(node.path, &watcher);
		start_replacing_by_many();
		assert_soon(sqlite3_exec(watcher, "SELECT 1 FROM user_versions WHERE id > 20",
					 stop_at_a_row, NULL, NULL) == SQLITE_ABORT);
	}
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_true(WIFSIGNALED(status));
	node_start(&node);
	is_new = max_calls_of(ANA) == 2;
	assert_int_equal(put(DB_USERS_ADD, USERS(USER(CAT, ""))), 0);
	assert_int_equal(finish(db_users_read(node.db, NULL, on_done, NULL)), 0);
	assert_int_equal(outcome.profiles.count, is_new ? MANY + 2 : 3);
	assert_int_equal(node_stats(&node).users, outcome.profiles.count);
	assert_int_equal(max_calls_of(ANA), is_new ? 2 : 4);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_profile_reads_back_as_it_was_given),
		TEST(the_users_file_is_the_truth),
		TEST(a_refused_change_leaves_nothing_behind),
		TEST(a_change_keeps_the_password_unless_it_gives_one),
		TEST(a_binding_goes_with_its_identity_unless_a_token_made_it),
		TEST(a_plan_that_is_out_of_date_is_refused),
		TEST(a_locked_database_refuses_a_change_and_still_answers),
		TEST(a_long_change_shows_all_at_once),
		TEST(the_bindings_of_many_removed_users_go_a_few_at_a_time),
		TEST(a_kill_during_a_change_leaves_the_old_users_or_the_new),
	};

	return cmocka_run_group_tests(tests, samples_create, samples_remove);
}
