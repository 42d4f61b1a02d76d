/* The order of the checks: each test starts with every fault at once, and mends them one by one. */
#include "authz/call.h"

#include <sqlite3.h>
#include <stdlib.h>

#include "lib/base/text.h"
#include "tests/unit/store_node.h"

static struct node node;
static struct authz_call call;
static struct authz_party party;
static struct buf rights;

static int set_up(UNUSED void **state)
{
	node_init(&node);
	node_start(&node);
	call = (struct authz_call){ .callee = BEN };
	return 0;
}

static int tear_down(UNUSED void **state)
{
	node_stop(&node);
	buf_free(&rights);
	return 0;
}

/* Makes this the only user, with one more right than before unless that is NULL. */
static void provision(const char *user, const char *keys, const char *right)
{
	char json[1000];

	if (right)
		buf_printf(&rights, "%s'%s': true", rights.len ? ", " : "", right);
	text_format(json, sizeof(json), "{'users': [{'mcptt_id': '%s', %s 'allow': {%s}}]}", user,
		    keys, buf_text(&rights));
	node_load_users(&node, json);
}

static struct verdict originate(void)
{
	return authz_originating(node.db, authz_find_caller(node.db, ANA, NULL, NULL), &call,
				 &party);
}

static struct verdict terminate(void)
{
	return authz_terminating(node.db, ANA, &call, &party);
}

#define expect(check, expected_status, expected_warning)                                           \
	do {                                                                                       \
		struct verdict verdict = (check);                                                  \
		assert_int_equal(verdict.status, expected_status);                                 \
		assert_int_equal(verdict.warning, expected_warning);                               \
	} while (0)

static void the_caller_is_checked_in_the_order_of_11_1_1_3_1_1(UNUSED void **state)
{
	static const char keys[] = "'max_calls': 1, 'may_call': ['" CAT "'],";

	call = (struct authz_call){ .mode = AUTHZ_MODE_AUTOMATIC,
				    .forced = true,
				    .no_codec = true };
	db_call_add(node.db, "1", CAT, ANA);
	expect(originate(), 404, 141);
	node_bind(&node, ANA, "a");
	expect(originate(), 404, 141);
	provision(ANA, "'enabled': false,", NULL);
	node_bind(&node, ANA, "a");
	expect(originate(), 404, 141);
	provision(ANA, keys, NULL);
	expect(originate(), 403, 145);
	call.callee = BEN;
	expect(originate(), 403, 107);
	provision(ANA, keys, "private_call");
	expect(originate(), 403, 125);
	provision(ANA, keys, "automatic_commencement");
	call.mode = AUTHZ_MODE_MANUAL;
	expect(originate(), 403, 126);
	provision(ANA, keys, "manual_commencement");
	expect(originate(), 403, 144);
	call.callee = CAT;
	expect(originate(), 488, 0);
	call.callee = BEN;
	provision(ANA, keys, "private_call_to_any_user");
	expect(originate(), 488, 0);
	call.no_codec = false;
	expect(originate(), 403, 143);
	provision(ANA, keys, "force_auto_answer");
	expect(originate(), 486, 124);
	call.emergency = true;
	expect(originate(), 0, 0);
	assert_true(party.at_max_calls);
	db_call_delete(node.db, "1");
	call.emergency = false;
	expect(originate(), 0, 0);
	assert_false(party.at_max_calls);
}

static void no_mode_and_an_empty_list_need_no_further_right(UNUSED void **state)
{
	provision(ANA, "'may_call': [],", "private_call");
	node_bind(&node, ANA, "a");
	expect(originate(), 0, 0);
}

static void the_callee_is_checked_in_the_order_of_11_1_1_3_2(UNUSED void **state)
{
	static const char keys[] = "'max_calls': 1, 'may_be_called_by': ['" CAT "'],";

	db_call_add(node.db, "1", BEN, CAT);
	expect(terminate(), 404, 0);
	provision(BEN, "'enabled': false,", NULL);
	expect(terminate(), 404, 0);
	provision(BEN, keys, NULL);
	expect(terminate(), 480, 146);
	node_bind(&node, BEN, "b");
	expect(terminate(), 403, 127);
	provision(BEN, keys, "private_call_participation");
	expect(terminate(), 403, 159);
	expect(authz_terminating(node.db, CAT, &call, &party), 486, 0);
	provision(BEN, keys, "to_receive_private_call_from_any_user");
	expect(terminate(), 486, 0);
	call.emergency = true;
	expect(terminate(), 0, 0);
	assert_true(party.at_max_calls);
}

static void the_request_decides_the_mode_then_the_device_then_the_profile(UNUSED void **state)
{
	static const struct {
		bool forced;
		enum authz_mode asked;
		enum db_published_mode published;
		bool by_profile;
		bool automatic;
	} cases[] = {
		{ true, AUTHZ_MODE_MANUAL, DB_PUBLISHED_MANUAL, false, true },
		{ false, AUTHZ_MODE_AUTOMATIC, DB_PUBLISHED_MANUAL, false, true },
		{ false, AUTHZ_MODE_MANUAL, DB_PUBLISHED_AUTOMATIC, true, false },
		{ false, AUTHZ_MODE_NONE, DB_PUBLISHED_AUTOMATIC, false, true },
		{ false, AUTHZ_MODE_NONE, DB_PUBLISHED_MANUAL, true, false },
		{ false, AUTHZ_MODE_NONE, DB_PUBLISHED_NONE, true, true },
		{ false, AUTHZ_MODE_NONE, DB_PUBLISHED_NONE, false, false },
	};
	struct db_binding binding = binding_of(BEN, "b");

	provision(BEN, "", "private_call_participation");
	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		provision(BEN, cases[i].by_profile ? "'answer_mode': 'automatic'," : "", NULL);
		binding.published_mode = cases[i].published;
		db_binding_put(node.db, &binding);
		call.forced = cases[i].forced;
		call.mode = cases[i].asked;
		expect(terminate(), 0, 0);
		assert_int_equal(party.automatic, cases[i].automatic);
	}
}

static void the_caller_is_found_by_client_id_then_source_then_age(UNUSED void **state)
{
	struct db_binding binding = binding_of(ANA, "old");
	struct addr source;

	addr_parse(&source, "192.0.2.1:5060");
	binding.source = source;
	binding.registered_ms = 1;
	db_binding_put(node.db, &binding);
	node_bind(&node, ANA, "new");
	assert_string_equal(authz_find_caller(node.db, ANA, "new", &source)->client_id, "new");
	assert_string_equal(authz_find_caller(node.db, ANA, "other", &source)->client_id, "old");
	assert_string_equal(authz_find_caller(node.db, ANA, NULL, NULL)->client_id, "new");
	assert_null(authz_find_caller(node.db, BEN, "old", &source));
}

static const struct db_user *ana_with(const char *right)
{
	provision(ANA, "'emergency_recipients': ['" BEN "'], 'alert_recipients': ['" CAT "'],",
		  right);
	assert_int_equal(db_user_find(node.db, ANA, &party.user), 0);
	return &party.user;
}

static void each_emergency_right_stands_alone(UNUSED void **state)
{
	const struct db_user *ana = ana_with(NULL);

	expect(authz_emergency(node.db, ana, BEN), 403, 0);
	expect(authz_emergency(node.db, ana_with("emergency_private_call"), BEN), 0, 0);
	expect(authz_emergency(node.db, ana, CAT), 403, 0);
	expect(authz_alert(node.db, ana, CAT), 403, 0);
	expect(authz_alert(node.db, ana_with("activate_emergency_alert"), CAT), 0, 0);
	expect(authz_alert(node.db, ana, BEN), 403, 0);
	expect(authz_cancel_emergency(ana), 403, 0);
	expect(authz_cancel_emergency(ana_with("cancel_private_emergency_call")), 0, 0);
	expect(authz_cancel_alert(ana), 403, 0);
	expect(authz_cancel_alert(ana_with("cancel_emergency_alert")), 0, 0);
	party.user.enabled = false;
	expect(authz_emergency(node.db, ana, BEN), 403, 0);
}

static void a_store_that_cannot_be_read_allows_nothing(UNUSED void **state)
{
	sqlite3 *stranger;

	provision(ANA, "'may_call': ['" BEN "'],", "private_call");
	node_bind(&node, ANA, "a");
	sqlite3_open(node.path, &stranger);
	sqlite3_busy_timeout(stranger, PATIENCE_MS);
	assert_int_equal(sqlite3_exec(stranger, "DROP TABLE list_entries", NULL, NULL, NULL), 0);
	expect(originate(), 500, 0);
	assert_int_equal(sqlite3_exec(stranger, "DROP VIEW users", NULL, NULL, NULL), 0);
	expect(terminate(), 500, 0);
	assert_int_equal(node_stats(&node).read_errors, 2);
	sqlite3_close(stranger);
}

static void each_warning_text_starts_with_its_number(UNUSED void **state)
{
	int count = 0;

	for (int number = -1; number < 1000; number++) {
		const char *text = warning_text(number);

		count += text != NULL;
		assert_true(!text || strtol(text, NULL, 10) == number);
	}
	assert_true(count > 20);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(the_caller_is_checked_in_the_order_of_11_1_1_3_1_1),
		TEST(no_mode_and_an_empty_list_need_no_further_right),
		TEST(the_callee_is_checked_in_the_order_of_11_1_1_3_2),
		TEST(the_request_decides_the_mode_then_the_device_then_the_profile),
		TEST(the_caller_is_found_by_client_id_then_source_then_age),
		TEST(each_emergency_right_stands_alone),
		TEST(a_store_that_cannot_be_read_allows_nothing),
		TEST(each_warning_text_starts_with_its_number),
	};

	return cmocka_run_group_tests(tests, samples_create, samples_remove);
}
