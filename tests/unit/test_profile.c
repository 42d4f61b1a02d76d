/* The users file, and TS 24.484 user profile documents. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/json/file.h"
#include "lib/profile/keys.h"
#include "lib/profile/xml.h"
#include "tests/unit/sample_files.h"

#define XML_SAMPLE "tests/data/user-profile.xml"
#define ANA "{'mcptt_id': 'sip:ana@x.org'"
#define ROOT "<mcptt-user-profile xmlns='urn:3gpp:mcptt:user-profile:1.0' XUI-URI='sip:ana@x.org'>"
#define END "</mcptt-user-profile>"
#define RULE(content)                                                                              \
	"<cp:ruleset xmlns:cp='urn:ietf:params:xml:ns:common-policy'><cp:rule id='r'>" content     \
	"</cp:rule></cp:ruleset>"

static struct profile_list load(const char *text)
{
	struct profile_list list = { 0 };
	struct buf error = { 0 };

	if (profile_list_load(sample_json("users.json", text), &list, &error) != 0)
		fail_msg("%s", buf_text(&error));
	return list;
}

static void only_the_mcptt_id_is_required(UNUSED void **state)
{
	struct profile_list list = load("{'$schema': 'x', 'users': [" ANA "}]}");
	const struct profile *ana = &list.items[0];

	assert_int_equal(list.count, 1);
	assert_int_equal(ana->public_ids.count, 1);
	assert_string_equal(ana->public_ids.items[0], "sip:ana@x.org");
	assert_true(ana->enabled);
	assert_int_equal(ana->max_calls, 4);
	assert_int_equal(ana->answer_mode, PROFILE_ANSWER_MANUAL);
	assert_int_equal(ana->rights, 0);
	assert_null(ana->password);
	profile_list_free(&list);
}

static void a_user_overrides_the_defaults_key_by_key(UNUSED void **state)
{
	struct profile_list list = load(
		"{'users': [" ANA ", 'max_calls': 1, 'may_call': [],"
		"  'allow': {'private_call': false, 'force_auto_answer': true}},"
		" {'mcptt_id': 'sip:ben@x.org'}],"
		" 'defaults': {'max_calls': 2.0, 'may_call': ['sip:cat@x.org'], 'password': 'p',"
		"  'allow': {'private_call': true, 'manual_commencement': true}}}");
	const struct profile *ana = &list.items[0];
	const struct profile *ben = &list.items[1];

	assert_int_equal(ana->rights,
			 RIGHT_BIT(RIGHT_MANUAL_COMMENCEMENT) | RIGHT_BIT(RIGHT_FORCE_AUTO_ANSWER));
	assert_int_equal(ben->rights,
			 RIGHT_BIT(RIGHT_MANUAL_COMMENCEMENT) | RIGHT_BIT(RIGHT_PRIVATE_CALL));
	assert_int_equal(ana->max_calls, 1);
	assert_int_equal(ben->max_calls, 2);
	assert_int_equal(ana->may_call.count, 0);
	assert_true(text_list_contains(&ben->may_call, "sip:cat@x.org"));
	assert_string_equal(ben->password, "p");
	profile_list_free(&list);
}

static void identities_are_normalized(UNUSED void **state)
{
	struct profile_list list =
		load("{'users': [{'mcptt_id': 'SIP:Zo%C3%AB@X.Org', 'may_call': ['sip:山田@X.org'],"
		     " 'public_ids': ['tel:+1-555-010', 'sip:+1@IMS.org;user=phone'],"
		     " 'designated_device': 'TEL:+1(555)010'}]}");
	const struct profile *zoe = &list.items[0];

	assert_string_equal(zoe->mcptt_id, "sip:Zoë@x.org");
	assert_string_equal(zoe->may_call.items[0], "sip:山田@x.org");
	assert_string_equal(zoe->public_ids.items[1], "sip:+1@ims.org");
	assert_string_equal(zoe->designated_device, "tel:+1555010");
	profile_list_free(&list);
}

static void each_fault_names_its_place(UNUSED void **state)
{
	static const char *const cases[][2] = {
		{ "[]", "users.json: expected an object, but found an empty list" },
		{ "{}", "users.json: users: missing; expected a list" },
		{ "{'users': {}}",
		  "users: expected a list, each item an object, but found an obj" },
		{ "{'users': ['ana']}", "users[0]: expected an object, but found the text" },
		{ "{'users': [{}]}", "users[0].mcptt_id: missing; expected a URI like" },
		{ "{'users': [{'mcptt_id': 'ana@x.org'}]}", "but found the text \"ana@x.org\"" },
		{ "{'users': [{'mcptt_id': 'sip:ana'}]}", "expected a URI like sip:USER@DOMAIN" },
		{ "{'users': [{'mcptt_id': 'sip:ana@x.org\u00A0'}]}", "without spaces" },
		{ "{'users': [" ANA ", 'may_call': ['sip:b@x.org;sip:c@x.org']}]}", "may_call[0]" },
		{ "{'users': [" ANA ", 'may_call': 'sip:b@x.org'}]}", "expected a list" },
		{ "{'users': [" ANA ", 'max_calls': 0}]}",
		  "users[0].max_calls (sip:ana@x.org): expected a whole number from 1 to" },
		{ "{'users': [" ANA ", 'floor_priority': 1.5}]}", "from 0 to 255, but found 1.5" },
		{ "{'users': [" ANA ", 'enabled': 'yes'}]}", "expected true or false" },
		{ "{'users': [" ANA ", 'answer_mode': 'auto'}]}", "\"manual\" or \"automatic\"" },
		{ "{'users': [" ANA ", 'password': 271828}]}", "line, but found a number" },
		{ "{'users': [" ANA ", 'password': '271828\\n'}]}", "users[0].password" },
		{ "{'users': [" ANA ", 'private_call': true}]}", "expected it inside \"allow\"" },
		{ "{'users': [" ANA ", 'a\\nb': 1}]}",
		  "users[0].a?b (sip:ana@x.org): unknown key" },
		{ "{'users': [" ANA ", 'allow': {'allow-private-call': true}}]}",
		  "did you mean \"private_call\"?" },
		{ "{'users': [" ANA ", 'designated_device': 'sip:ue@x.org'}]}",
		  "expected one of the user's public_ids" },
		{ "{'defaults': " ANA "}, 'users': []}", "defaults.mcptt_id: unknown key" },
		{ "{'defaults': {'max_calls': null}, 'users': [" ANA "}]}",
		  "defaults.max_calls: expected" },
		{ "{'users': [" ANA "}, {'mcptt_id': 'SIP:ana@X.ORG'}]}",
		  "users[1].mcptt_id (sip:ana@x.org): duplicate user, also at users[0]" },
		{ "{'users': [" ANA "}, {'mcptt_id': 'sip:b@x.org', 'public_ids': "
		  "['sip:ana@X.org']}]}",
		  "duplicate public identity sip:ana@x.org, also at users[0]" },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		struct profile_list list = { 0 };
		struct buf error = { 0 };
		const char *path = sample_json("users.json", cases[i][0]);
		int err = profile_list_load(path, &list, &error);

		assert_contains(buf_text(&error), cases[i][1]);
		assert_int_equal(err, EINVAL);
		assert_null(strstr(buf_text(&error), "271828"));
		assert_null(strchr(buf_text(&error), '\n'));
		buf_free(&error);
	}
}

static void a_flood_of_faults_is_cut_short(UNUSED void **state)
{
	struct profile_list list = { 0 };
	struct buf text = { 0 };
	struct buf error = { 0 };

	buf_add_text(&text, "{'users': [{}");
	for (int i = 1; i < 50; i++)
		buf_add_text(&text, ", {}");
	buf_add_text(&text, "]}");
	assert_int_equal(profile_list_load(sample_json("u.json", text.data), &list, &error),
			 EINVAL);
	assert_contains(buf_text(&error), "users[19].mcptt_id");
	assert_contains(buf_text(&error), "u.json: and 30 more");
	buf_free(&text);
	buf_free(&error);
}

static void a_written_profile_reads_back_without_its_password(UNUSED void **state)
{
	struct profile_list list = { 0 };
	struct buf error = { 0 };

	assert_int_equal(profile_list_load("etc/users.json", &list, &error), 0);
	assert_true(list.count >= 2);
	for (size_t i = 0; i < list.count; i++) {
		json_t *written = profile_to_json(&list.items[i]);
		struct profile copy;

		assert_int_equal(profile_from_json(written, &copy, &error), 0);
		assert_non_null(list.items[i].password);
		assert_null(copy.password);
		assert_int_equal(copy.rights, list.items[i].rights);
		assert_int_equal(copy.answer_mode, list.items[i].answer_mode);
		assert_int_equal(copy.may_call.count, list.items[i].may_call.count);
		profile_free(&copy);
		json_decref(written);
	}
	profile_list_free(&list);
}

static struct profile import_xml(const struct buf *bytes, struct text_list *unused)
{
	struct buf error = { 0 };
	struct profile profile;
	json_t *user = NULL;

	assert_true(profile_is_xml(bytes));
	if (profile_xml_read("p.xml", bytes, &user, unused, &error) != 0)
		fail_msg("%s", buf_text(&error));
	assert_int_equal(profile_from_json(user, &profile, &error), 0);
	json_decref(user);
	return profile;
}

static void expect_sample_profile(const struct buf *bytes)
{
	struct text_list unused = { 0 };
	struct profile zoe = import_xml(bytes, &unused);

	assert_string_equal(zoe.mcptt_id, "sip:zoe@mcptt.example.org");
	assert_string_equal(zoe.organization, "Feuerwehr Köln");
	assert_true(zoe.enabled);
	assert_int_equal(zoe.may_call.count, 2);
	assert_string_equal(zoe.may_be_called_by.items[0], "sip:ben@mcptt.example.org");
	assert_string_equal(zoe.emergency_recipients.items[0], "sip:dispatch@mcptt.example.org");
	assert_int_equal(zoe.alert_recipients.count, 0);
	assert_int_equal(zoe.rights, RIGHT_BIT(RIGHT_PRIVATE_CALL) |
					     RIGHT_BIT(RIGHT_MANUAL_COMMENCEMENT) |
					     RIGHT_BIT(RIGHT_PRIVATE_CALL_PARTICIPATION) |
					     RIGHT_BIT(RIGHT_EMERGENCY_PRIVATE_CALL) |
					     RIGHT_BIT(RIGHT_LOCATION_INFO_WHEN_TALKING) |
					     RIGHT_BIT(RIGHT_EMERGENCY_GROUP_CALL));
	assert_int_equal(zoe.max_group_calls, 2);
	assert_int_equal(zoe.max_affiliations, 12);
	assert_int_equal(unused.count, 4);
	assert_string_equal(unused.items[0], "Common/UserAlias");
	assert_string_equal(unused.items[1],
			    "Common/PrivateCall/PrivateCallList/PrivateCallURI/display-name");
	assert_string_equal(unused.items[2], "OnNetwork/MCPTTGroupInfo");
	assert_string_equal(unused.items[3], "ruleset/rule/actions/allow-regroup");
	profile_free(&zoe);
	text_list_free(&unused);
}

static void xml_gives_the_same_profile_in_any_encoding(UNUSED void **state)
{
	static const char *const encodings[] = { "UTF-8", "UTF-16", "UTF-16BE" };
	struct buf sample = { 0 };
	struct buf bytes = { 0 };

	assert_int_equal(file_read(XML_SAMPLE, &sample, &sample), 0);
	for (size_t i = 0; i < ARRAY_LEN(encodings); i++) {
		sample_encode(&bytes, encodings[i], sample.data);
		expect_sample_profile(&bytes);
		buf_free(&bytes);
	}
	buf_add_text(&bytes, "<?xml version='1.0' encoding='ISO-8859-1'?>");
	sample_encode(&bytes, "ISO-8859-1", strchr(sample.data, '\n'));
	expect_sample_profile(&bytes);
	buf_free(&bytes);
	buf_free(&sample);
}

static void xml_without_a_user_id_takes_the_xui(UNUSED void **state)
{
	struct text_list unused = { 0 };
	struct buf bytes = { 0 };

	buf_add_text(&bytes, ROOT "<Status>0</Status><x:Status xmlns:x='urn:x'>1</x:Status>" END);

	struct profile ana = import_xml(&bytes, &unused);

	assert_string_equal(ana.mcptt_id, "sip:ana@x.org");
	assert_false(ana.enabled);
	assert_int_equal(unused.count, 1);
	profile_free(&ana);
	text_list_free(&unused);
	buf_free(&bytes);
}

static void bad_xml_names_line_and_cause(UNUSED void **state)
{
	static const char *const cases[][2] = {
		{ ROOT "\n<Status>" END, "p.xml: line 2: expected well-formed XML" },
		{ ROOT "<Name>K\xF6ln</Name>" END, "not proper UTF-8" },
		{ ROOT "<cp:ruleset/>" END, "Namespace prefix cp" },
		{ "<!DOCTYPE a [<!ENTITY e 'x'>]>" ROOT END, "without a DOCTYPE" },
		{ "<mcptt-user-profile/>", "in namespace urn:3gpp:mcptt:user-profile:1.0" },
		{ "<mcptt-user-profile xmlns='urn:3gpp:mcptt:user-profile:1.0'/>",
		  "expected the MCPTT ID" },
		{ ROOT "\n\n<Status>yes</Status>" END, "line 3: <Status>: expected true or false" },
		{ ROOT "<Status>1</Status><Status>0</Status>" END, "expected one value" },
		{ ROOT "<Common><MCPTTUserID><uri-entry>ana</uri-entry></MCPTTUserID></Common>" END,
		  "<uri-entry>: expected a URI" },
		{ ROOT RULE("<cp:conditions><cp:validity/></cp:conditions>") END,
		  "<conditions>: expected none" },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		struct text_list unused = { 0 };
		struct buf bytes = { 0 };
		struct buf error = { 0 };
		json_t *user = NULL;

		buf_add_text(&bytes, cases[i][0]);
		assert_int_equal(profile_xml_read("p.xml", &bytes, &user, &unused, &error), EINVAL);
		assert_contains(buf_text(&error), cases[i][1]);
		text_list_free(&unused);
		buf_free(&bytes);
		buf_free(&error);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_the_mcptt_id_is_required),
		cmocka_unit_test(a_user_overrides_the_defaults_key_by_key),
		cmocka_unit_test(identities_are_normalized),
		cmocka_unit_test(each_fault_names_its_place),
		cmocka_unit_test(a_flood_of_faults_is_cut_short),
		cmocka_unit_test(a_written_profile_reads_back_without_its_password),
		cmocka_unit_test(xml_gives_the_same_profile_in_any_encoding),
		cmocka_unit_test(xml_without_a_user_id_takes_the_xui),
		cmocka_unit_test(bad_xml_names_line_and_cause),
	};

	return cmocka_run_group_tests(tests, samples_create, samples_remove);
}
