/* Spreadsheets of users, and values as people type them. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/profile/csv.h"
#include "lib/profile/from_text.h"
#include "lib/profile/keys.h"
#include "tests/unit/sample_files.h"

#define DOMAIN "x.org"
#define ANA "'mcptt_id':'sip:ana@x.org'"
#define BEN "'mcptt_id':'sip:ben@x.org'"

/* Takes the value. `expected` has ' for ", and no blanks between its tokens. */
static void expect_json(json_t *value, const char *expected)
{
	char *text = json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY);

	assert_non_null(text);
	for (char *quote = text; (quote = strchr(quote, '"')) != NULL;)
		*quote = '\'';
	assert_string_equal(text, expected);
	free(text);
	json_decref(value);
}

static int read_csv(const char *csv, json_t **rowsp, struct buf *error)
{
	struct buf text = { 0 };

	buf_add_text(&text, csv);

	int err = profile_csv_read("f.csv", &text, DOMAIN, rowsp, error);

	buf_free(&text);
	return err;
}

static json_t *patches_of(const char *csv)
{
	json_t *patches = json_array();
	struct buf error = { 0 };
	json_t *rows = NULL;

	if (read_csv(csv, &rows, &error) != 0)
		fail_msg("%s", buf_text(&error));
	for (size_t i = 0; i < json_array_size(rows); i++)
		json_array_append(patches, json_object_get(json_array_get(rows, i), "profile"));
	json_decref(rows);
	return patches;
}

static void lists_are_split_as_people_write_them(UNUSED void **state)
{
	static const char *const cases[][3] = {
		{ "may_call", "max", "['sip:max@x.org']" },
		{ "may_call", " a,b; c\u00A0d\ne@y.org,",
		  "['sip:a@x.org','sip:b@x.org','sip:c@x.org',"
		  "'sip:d@x.org','sip:e@y.org']" },
		{ "may_call", "1001 1002", "['sip:1001@x.org','sip:1002@x.org']" },
		{ "may_call", "sip:a,b;c@y;sip:d@y", "['sip:a,b;c@y','sip:d@y']" },
		{ "may_call", "sip:a@y;user=phone;lr;b",
		  "['sip:a@y;user=phone;lr','sip:b@x.org']" },
		{ "may_call", "Ana Silva <sip:a@y>, <b@y>", "['sip:a@y','sip:b@y']" },
		{ "may_call", "mailto:a@y", "['mailto:a@y']" },
		{ "public_ids", "tel:+44 7700 900123", "['tel:+447700900123']" },
		{ "public_ids", "TEL: +1 (555) 010-0101 sip:a@y",
		  "['TEL:+1(555)010-0101','sip:a@y']" },
		{ "public_ids", "+44 (0)7700 900123 +49\u202F30/23125",
		  "['tel:+447700900123',"
		  "'tel:+493023125']" },
		{ "public_ids", "+4477@y 1001@y", "['sip:+4477@y','sip:1001@y']" },
		{ "public_ids", "07700 900123", "['07700 900123']" },
		{ "public_ids", "+44 7700 9OO123", "['+44 7700 9OO123']" },
		{ "public_ids", "+44 7700@y", "['+44 7700@y']" },
		{ "designated_device", "+44 7700 900123", "'tel:+447700900123'" },
		{ "designated_device", "urn:uuid:1", "'urn:uuid:1'" },
		{ "enabled", "FALSE", "false" },
		{ "enabled", "Yes", "true" },
		{ "enabled", "off", "false" },
		{ "enabled", "x", "'x'" }, /* a tick only in a spreadsheet */
		{ "answer_mode", "Auto", "'automatic'" },
		{ "answer_mode", "MANUAL", "'manual'" },
		{ "max_calls", "5,00", "5" },
		{ "max_calls", "5.000", "'5.000'" },
		{ "max_calls", "5.5", "'5.5'" },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++)
		expect_json(profile_value_from_text(json_keys_find(profile_keys, cases[i][0]),
						    cases[i][1], DOMAIN),
			    cases[i][2]);
}

static void every_layout_gives_the_same_users(UNUSED void **state)
{
	static const char *const layouts[] = {
		"mcptt_id,name,max_calls\nana,\"Silva, A\",2\nben,B;C,\n",
		"MCPTT ID;Name;Max-Calls\r\nana;Silva, A;2,0\r\nben;\"B;C\"",
		"McpttId\tNAME\t\"Max\ncalls\"\rana\tSilva, A\t2\rben\tB;C\t-\r",
		"sep=;\nmcptt_id;name;max_calls\nana;Silva, A;2\nben;\"B;C\";\n",
		"\"Radios; north, 2\",,\n\n,,\n,mcptt_id,name,max_calls,,\n,,,\n"
		",ana,\"Silva, A\",2,,\n \n,ben,B;C,,,\n,,,\n\x1A",
		" mcptt\u00A0id , name , max_calls,# Notes\n\u00A0ana\u200B , \"Silva, A \" , 2 "
		",new\n"
		"\uFEFFmcptt\u00A0id,name,max_calls,# Notes\n<SIP:ben@X.org>,B;C,,\n",
	};

	for (size_t i = 0; i < ARRAY_LEN(layouts); i++)
		expect_json(patches_of(layouts[i]),
			    "[{" ANA ",'name':'Silva, A','max_calls':2},{" BEN ",'name':'B;C'}]");
}

static void cells_say_what_the_manual_says(UNUSED void **state)
{
	static const char *const cases[][2] = {
		{ "mcptt_id\n", "[]" },
		{ "mcptt_id,enabled,may_call,password,allow.private_call\nana,,,,\n",
		  "[{" ANA "}]" },
		{ "mcptt_id,enabled\nana,TRUE\nben,\n", "[{" ANA ",'enabled':true},{" BEN "}]" },
		{ "mcptt_id,enabled\nana,0\nben,WAHR\n",
		  "[{" ANA ",'enabled':false},{" BEN ",'enabled':true}]" },
		{ "mcptt_id,Allow private call\nana,X\nben,\n",
		  "[{" ANA ",'allow':{'private_call':true}},{" BEN
		  ",'allow':{'private_call':false}}]" },
		{ "mcptt_id,receive_only\nana,x\nben,\n",
		  "[{" ANA ",'receive_only':true},{" BEN "}]" },
		{ "mcptt_id,may_call,name,password\nana,(Anyone),(none),(none)\n",
		  "[{" ANA ",'may_call':null,'name':null,'password':null}]" },
		{ "mcptt_id,password\nana,a-4e+7Zq\n", "[{" ANA ",'password':'a-4e+7Zq'}]" },
		{ "mcptt_id,public_ids\n0010100001,'+44 7700 900123\n",
		  "[{'mcptt_id':'sip:0010100001@x.org','public_ids':['tel:+447700900123']}]" },
		{ "mcptt_id\tname\nana\tAna \"Ace\" Silva\n",
		  "[{" ANA ",'name':'Ana \\'Ace\\' Silva'}]" },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++)
		expect_json(patches_of(cases[i][0]), cases[i][1]);
}

static void a_rights_own_column_overrides_the_list(UNUSED void **state)
{
	static const char *const orders[] = {
		"mcptt_id,allow,allow.private_call\nana,private_call force_auto_answer,no",
		"mcptt_id,allow.private_call,allow\nana,no,private_call force_auto_answer",
	};

	for (size_t i = 0; i < ARRAY_LEN(orders); i++) {
		json_t *patches = patches_of(orders[i]);
		json_t *rights = json_object_get(json_array_get(patches, 0), "allow");

		for (enum right right = 0; right < RIGHT_COUNT; right++)
			assert_ptr_equal(json_object_get(rights, right_name(right)),
					 json_boolean(right == RIGHT_FORCE_AUTO_ANSWER));
		json_decref(patches);
	}
}

static void a_fault_names_its_row_and_column(UNUSED void **state)
{
	static const char *const cases[][2] = {
		{ "", "f.csv: no column has the heading \"mcptt_id\"" },
		{ "Staff\nMCPPT ID;name\n", "f.csv: row 2: expected the heading \"mcptt_id\"" },
		{ "mcptt_id|name\n", "separated by commas, semicolons or tabs" },
		{ "mcptt_id,Organisation\n",
		  "f.csv: row 1, column B (Organisation): unknown heading; "
		  "did you mean \"organization\"?" },
		{ "mcptt_id,Emergency private call\n", "\"allow.emergency_private_call\"?" },
		{ "mcptt_id,Shoe size\n", "# before it to leave the column out" },
		{ "mcptt_id,name,NAME\n",
		  "column C (NAME): duplicate heading, also at row 1, column B" },
		{ "Title\r\n\r\nmcptt_id,may_call,max_calls\r\nana,\"a\r\nb\",1\r\n\r\nben,,0\r\n",
		  "f.csv: row 6, column C (max_calls): expected a whole number from 1" },
		{ "mcptt_id\nana\nSIP:ana@X.ORG\n",
		  "row 3, column A (mcptt_id): sip:ana@x.org is also in row 2" },
		{ "mcptt_id,public_ids\nana,+1 555\nben,tel:+1-555\n",
		  "row 3, column B (public_ids): tel:+1555 is also in row 2" },
		{ "mcptt_id,name\n,Ana\n", "row 2, column A (mcptt_id): empty" },
		{ "mcptt_id,name\nana;Ana\n", "expected one MCPTT ID" },
		{ "mcptt_id,name\nana,Silva, Ana\n",
		  "row 2, column C: this column has no heading" },
		{ "mcptt_id\nana,,,,,,,,,,,,,,,,,,,,,,,,,,,1\n", "row 2, column AB: " },
		{ "mcptt_id,may_call\nana,\"ben\nzoe,max\n",
		  "row 2, column B (may_call): the cell starts with a quote" },
		{ "mcptt_id,name\nana,\"Ace\" Silva\n", "row 2, column B (name): the cell starts" },
		{ "mcptt_id,enabled\nana,maybe\n", "found \"maybe\": expected yes, no" },
		{ "mcptt_id,may_call\nana,(none)\n", "expected MCPTT IDs, or (anyone)" },
		{ "mcptt_id,may_call\nana,All\n", "does not look like a user" },
		{ "mcptt_id,max_calls\nana,2\nTotal,2\n",
		  "row 3, column A (mcptt_id): found \"Total\"" },
		{ "mcptt_id,may_call\nana,;\n", "expected MCPTT IDs, or (anyone)" },
		{ "mcptt_id,may_call\nana,ben sip:zoe\n", "found the text \"sip:zoe\"" },
		{ "mcptt_id,allow\nana,private_cal\n", "did you mean \"private_call\"?" },
		{ "mcptt_id,public_ids\nana,4.47701E+11\n",
		  "row 2, column B (public_ids): found \"4.47701E+11\": the spreadsheet rounded" },
		{ "mcptt_id;may_call\nana;4,47701E+11\n", "the spreadsheet rounded" },
		{ "mcptt_id,public_ids\nana,tel:+4.47701E11\n", "the spreadsheet rounded" },
		{ "mcptt_id\n1E+15\n", "the spreadsheet rounded" },
		{ "mcptt_id,password\nana,1.23457E+11\n", "(password): the spreadsheet rounded" },
		{ "mcptt_id,password\nana,#N/A\n", "(password): a formula failed" },
		{ "mcptt_id,public_ids\nana,447700900123\n", "may have dropped a + or a 0" },
		{ "mcptt_id\n1010000000001\n", "may have dropped a + or a 0" },
		{ "mcptt_id,public_ids\nana,07700 900123\n", "tel:+NUMBER" },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		struct buf error = { 0 };
		json_t *rows = NULL;

		assert_int_equal(read_csv(cases[i][0], &rows, &error), EINVAL);
		assert_null(rows);
		assert_contains(buf_text(&error), cases[i][1]);
		assert_null(strchr(buf_text(&error), '\n'));
		buf_free(&error);
	}
}

static void an_exported_text_is_no_formula_and_reads_back(UNUSED void **state)
{
	static const char *const cases[][2] = {
		{ "=1+1", ",'=1+1," },
		{ "+44 20", ",'+44 20," },
		{ "-", ",'-," },
		{ "\u2013", ",'\u2013," },
		{ "@SUM(A1)", ",'@SUM(A1)," },
		{ " =1", ",' =1," },
		{ "\uFF1D1", ",'\uFF1D1," },
		{ "=A(\"b\",c)", ",\"'=A(\"\"b\"\",c)\"," },
		{ "'=1", ",''=1," },
		{ "'t Hart", ",'t Hart," },
		{ "(none)", ",'(none)," },
		{ "#N/A", ",'#N/A," },
		{ "007", ",'007," },
		{ "123456789012", ",'123456789012," },
		{ "Unit 1E+5", ",'Unit 1E+5," },
		{ "1/44", ",'1/44," },
		{ "1.50", ",'1.50," },
		{ "1st Battalion", ",1st Battalion," },
		{ "112", ",112," },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		json_t *file = json_pack("{s:[{s:s, s:s, s:s, s:i, s:i, s:i, s:i}]}", "users",
					 "mcptt_id", "sip:a@y", "name", cases[i][0], "answer_mode",
					 "manual", "floor_priority", 0, "max_calls", 1,
					 "max_affiliations", 0, "max_group_calls", 0);
		struct buf text = { 0 };

		assert_int_equal(profile_csv_write(file, &text), 0);
		assert_contains(buf_text(&text), cases[i][1]);

		json_t *patches = patches_of(buf_text(&text));

		assert_string_equal(
			json_string_value(json_object_get(json_array_get(patches, 0), "name")),
			cases[i][0]);
		json_decref(patches);
		json_decref(file);
		buf_free(&text);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(lists_are_split_as_people_write_them),
		cmocka_unit_test(every_layout_gives_the_same_users),
		cmocka_unit_test(cells_say_what_the_manual_says),
		cmocka_unit_test(a_rights_own_column_overrides_the_list),
		cmocka_unit_test(a_fault_names_its_row_and_column),
		cmocka_unit_test(an_exported_text_is_no_formula_and_reads_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
