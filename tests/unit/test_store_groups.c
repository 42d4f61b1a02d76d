/* Groups in the store, and the migration that makes room for them. */
#include <errno.h>

#include "db/groups.h"
#include "db/sqlite/schema.h"
#include "db/users_plan/groups.h"
#include "tests/unit/store_node.h"

#define FIRE "sip:fire@example.org"
#define AID "sip:aid@example.org"
#define GROUP(id, members, more) "{'group_id': '" id "', 'members': [" members "]" more "}"
#define GROUPS(list) "{'groups': [" list "]}"
#define Q(text) "'" text "'"

static struct node node;
static struct buf seen;
static bool is_done;
static int outcome;

static int set_up(UNUSED void **state)
{
	node_init(&node);
	return 0;
}

static int tear_down(UNUSED void **state)
{
	node_stop(&node);
	buf_free(&seen);
	return 0;
}

static void on_done(UNUSED void *argument, const struct db_users_result *result)
{
	buf_free(&seen);
	for (size_t i = 0; i < result->changed_groups->count; i++)
		buf_printf(&seen, "%s ", result->changed_groups->items[i]);
	outcome = result->err;
	is_done = true;
}

static struct db_users_plan *plan_of(const char *json)
{
	struct db_users_plan *plan = node_plan(&node, DB_USERS_MERGE);

	if (db_users_plan_put_groups_file(plan, sample_json("groups.json", json)) != 0)
		fail_msg("%s", buf_text(&node.error));
	assert_int_equal(db_users_plan_finish(plan), 0);
	return plan;
}

static int apply(struct db_users_plan *plan)
{
	is_done = false;
	assert_int_equal(db_users_apply(node.db, plan, on_done, NULL), 0);
	assert_soon(is_done);
	db_users_plan_free(plan);
	return outcome;
}

/* Returns the IDs that were reported as changed. */
static const char *replace(const char *json)
{
	assert_int_equal(apply(plan_of(json)), 0);
	return buf_text(&seen);
}

static void note_group(void *mcptt_id, const struct group *group, const struct group_member *member)
{
	assert_ptr_equal(member, group_find_member(group, mcptt_id));
	buf_printf(&seen, "%s ", group->group_id);
}

static const char *groups_of(const char *mcptt_id)
{
	buf_free(&seen);
	db_groups_of_user(node.db, mcptt_id, note_group, (void *)mcptt_id);
	return buf_text(&seen);
}

static void groups_are_found_by_id_and_by_member_after_a_restart(UNUSED void **state)
{
	node_start(&node);
	assert_null(db_group_find(node.db, FIRE));
	replace(GROUPS(GROUP(FIRE, Q(BEN) ", {'mcptt_id': '" ANA "', 'floor_priority': 0}",
			     ", 'hang_time_s': 0.1") "," GROUP(AID, Q(BEN), "")));
	node_restart(&node);

	const struct group *fire = db_group_find(node.db, FIRE);

	assert_int_equal(node_stats(&node).groups, 2);
	assert_int_equal(fire->hang_time_ms, 100);
	assert_string_equal(fire->members.items[0].mcptt_id, BEN);
	assert_int_equal(group_member_floor_priority(group_find_member(fire, ANA), 9), 0);
	assert_int_equal(group_member_floor_priority(group_find_member(fire, BEN), 9), 9);
	assert_null(group_find_member(fire, CAT));
	assert_string_equal(groups_of(ANA), FIRE " ");
	assert_string_equal(groups_of(BEN), AID " " FIRE " ");
	assert_string_equal(groups_of(CAT), "");
}

static void only_the_groups_that_a_change_touches_are_reported(UNUSED void **state)
{
	node_start(&node);
	assert_string_equal(replace(GROUPS(GROUP(FIRE, Q(ANA), "") "," GROUP(AID, Q(BEN), ""))),
			    AID " " FIRE " ");
	assert_string_equal(replace(GROUPS(GROUP(AID, Q(BEN), "") "," GROUP(FIRE, Q(ANA), ""))),
			    "");
	assert_string_equal(replace(GROUPS(GROUP(AID, Q(BEN), "") "," GROUP(FIRE, Q(CAT), ""))),
			    FIRE " ");
	assert_string_equal(replace(GROUPS(GROUP(FIRE, Q(CAT), ""))), AID " ");
	assert_null(db_group_find(node.db, AID));
	assert_string_equal(groups_of(ANA), "");
}

static void a_file_counts_as_loaded_until_it_or_a_group_changes(UNUSED void **state)
{
	static const char json[] = GROUPS(GROUP(FIRE, Q(ANA), ""));

	node_start(&node);
	replace(json);
	node_load_users(&node, "{'users': [{'mcptt_id': '" ANA "'}]}");
	assert_false(db_groups_come_from(node.db, sample_json("groups.json", GROUPS(""))));
	assert_true(db_groups_come_from(node.db, sample_json("groups.json", json)));

	struct db_users_plan *plan = node_plan(&node, DB_USERS_CHANGE);

	db_users_plan_delete_group(plan, FIRE);
	assert_int_equal(db_users_plan_finish(plan), 0);
	assert_int_equal(apply(plan), 0);
	assert_false(db_groups_come_from(node.db, sample_json("groups.json", json)));
}

static int64_t query(const char *text)
{
	struct sql *sql = sql_open(node.path, PATIENCE_MS);
	int64_t first = sql_run(sql, text, NULL);

	assert_int_equal(sql_finish(sql), 0);
	sql_close(sql);
	return first;
}

static void a_change_that_was_killed_leaves_no_trace(UNUSED void **state)
{
	node_start(&node);
	replace(GROUPS(GROUP(FIRE, Q(ANA), "")));
	node_stop(&node);
	query("UPDATE group_versions SET retired = added + 1");
	query("INSERT INTO group_versions SELECT NULL, '" AID "', retired, NULL, 1,"
	      " replace(document, 'fire', 'aid') FROM group_versions");
	node_start(&node);
	assert_string_equal(groups_of(ANA), FIRE " ");
	node_load_users(&node, "{'users': [{'mcptt_id': '" ANA "'}]}");
	node_restart(&node);
	assert_string_equal(groups_of(ANA), FIRE " ");
	replace(GROUPS(""));
	assert_soon(query("SELECT count(*) FROM group_versions") == 0);
}

static void a_malformed_group_is_refused_as_corruption(UNUSED void **state)
{
	node_start(&node);
	replace(GROUPS(GROUP(FIRE, Q(ANA), "")));
	node_stop(&node);
	query("UPDATE group_versions SET document = '{}'");
	assert_int_equal(node_try_open(&node), EBADMSG);
	assert_contains(buf_text(&node.error), "a group is malformed");
}

static void make_version_1(void)
{
	sample_bytes(basename(node.path), "", 0);

	struct sql *sql = sql_open(node.path, 0);

	schema_migrate(sql, &(struct schema){ schema_current.steps, 1 });
	sql_script(sql,
		   "INSERT INTO user_versions VALUES"
		   " (1, '" ANA "', 1, NULL, NULL, NULL, NULL, 'Fire', 1, 0, 1, 7, 3, 4095, 0);"
		   "INSERT INTO public_ids VALUES (1, '" ANA "', 0, NULL);"
		   "UPDATE state SET generation = 1, user_count = 1");
	assert_int_equal(sql_finish(sql), 0);
	sql_close(sql);
}

static void version_1_is_migrated_with_its_users(UNUSED void **state)
{
	struct db_user user;

	make_version_1();
	node_start(&node);
	assert_int_equal(query("PRAGMA user_version"), 2);
	assert_int_equal(db_user_find_by_public_id(node.db, ANA, &user), 0);
	assert_string_equal(user.organization, "Fire");
	assert_int_equal(user.floor_priority, 7);
	assert_int_equal(user.max_calls, 3);
	assert_int_equal(user.rights, 4095);
	assert_false(db_user_allows(&user, RIGHT_EMERGENCY_GROUP_CALL));
	assert_int_equal(user.max_affiliations + user.max_group_calls, 0);
	assert_string_equal(replace(GROUPS(GROUP(FIRE, Q(ANA), ""))), FIRE " ");

	node_load_users(&node, "{'users': [{'mcptt_id': '" ANA "', 'max_affiliations': 5,"
			       " 'max_group_calls': 2}]}");
	assert_int_equal(db_user_find(node.db, ANA, &user), 0);
	assert_int_equal(user.max_affiliations, 5);
	assert_int_equal(user.max_group_calls, 2);
}

static void a_check_reads_version_1_without_migrating_it(UNUSED void **state)
{
	struct db_users_settings settings = { .mode = DB_USERS_MERGE, .domain = REALM };
	struct db_users_plan *plan = NULL;
	struct profile profile;

	make_version_1();
	assert_int_equal(db_users_plan_for_path(&plan, node.path, &settings, &node.error), 0);
	assert_int_equal(db_users_plan_read(plan, ANA, &profile), 0);
	assert_int_equal(profile.max_calls, 3);
	assert_int_equal(
		db_users_plan_put_groups_file(plan, sample_json("groups.json", GROUPS(""))), 0);
	assert_int_equal(db_users_plan_finish(plan), 0);
	db_users_plan_free(plan);
	profile_free(&profile);
	assert_int_equal(query("PRAGMA user_version"), 1);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(groups_are_found_by_id_and_by_member_after_a_restart),
		TEST(only_the_groups_that_a_change_touches_are_reported),
		TEST(a_file_counts_as_loaded_until_it_or_a_group_changes),
		TEST(a_change_that_was_killed_leaves_no_trace),
		TEST(a_malformed_group_is_refused_as_corruption),
		TEST(version_1_is_migrated_with_its_users),
		TEST(a_check_reads_version_1_without_migrating_it),
	};

	return cmocka_run_group_tests(tests, samples_create, samples_remove);
}
