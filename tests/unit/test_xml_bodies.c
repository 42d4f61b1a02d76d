#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

#include "lib/wire/location.h"
#include "lib/wire/mcptt_info.h"
#include "lib/wire/poc_settings.h"
#include "lib/wire/resource_lists.h"
#include "lib/wire/xml.h"

#define INFO(params)                                                                               \
	XML_DECLARATION "<mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"><mcptt-Params>" params     \
			"</mcptt-Params></mcpttinfo>"
#define WRAPPED(name, wrapper, value)                                                              \
	"<" name " type=\"Normal\"><" wrapper ">" value "</" wrapper "></" name ">"
#define BOOLEAN(name, value) WRAPPED(name, "mcpttBoolean", value)
#define URI(name, value) WRAPPED(name, "mcpttURI", value)
#define BEN "sip:ben@example.org"

static struct mcptt_info info;
static struct buf out;

static int clean_up(void **state UNUSED)
{
	mcptt_info_free(&info);
	buf_free(&out);
	return 0;
}

static const char *verdict(const char *cause)
{
	return cause ? cause : "accepted";
}

static const char *try_info(const char *text)
{
	mcptt_info_free(&info);
	return verdict(mcptt_info_parse(&info, text, strlen(text)));
}

static const char *written(void)
{
	buf_free(&out);
	mcptt_info_write(&out, &info);
	return buf_text(&out);
}

static const char *rewritten(const char *text)
{
	assert_string_equal(try_info(text), "accepted");
	return written();
}

static void every_element_is_read_and_written_in_schema_order(void **state UNUSED)
{
	static const char *const in_order[] = {
		WRAPPED("mcptt-access-token", "mcpttString", "a.b.c"),
		"<session-type>private</session-type>",
		URI("mcptt-request-uri", BEN),
		URI("mcptt-calling-user-id", "sip:ana@example.org"),
		URI("mcptt-called-party-id", "tel:+15550100"),
		URI("mcptt-calling-group-id", "sip:group@example.org"),
		BOOLEAN("emergency-ind", "true"),
		BOOLEAN("alert-ind", "false"),
		BOOLEAN("imminentperil-ind", "false"),
		"<broadcast-ind>true</broadcast-ind>",
		"<mc-org>Fire &amp; Rescue</mc-org>",
		URI("originated-by", "sip:cy@example.org"),
		WRAPPED("mcptt-client-id", "mcpttString", "urn:uuid:1"),
		BOOLEAN("alert-ind-rcvd", "true"),
		"<own xmlns=\"urn:example\">1</own>",
		("<anyExt>" BOOLEAN("emergency-ind-rcvd", "true")
			 BOOLEAN("multiple-devices-ind", "true") "<later>2</later></anyExt>"),
	};
	struct buf forward = { 0 };
	struct buf backward = { 0 };
	char text[2][2048];

	for (size_t i = 0; i < ARRAY_LEN(in_order); i++) {
		buf_add_text(&forward, in_order[i]);
		buf_add_text(&backward, in_order[ARRAY_LEN(in_order) - 1 - i]);
	}
	snprintf(text[0], sizeof(text[0]), INFO("%s"), buf_text(&forward));
	snprintf(text[1], sizeof(text[1]), INFO("%s"), buf_text(&backward));
	buf_free(&forward);
	buf_free(&backward);
	assert_string_equal(rewritten(text[1]), text[0]);
	assert_string_equal(info.access_token, "a.b.c");
	assert_string_equal(info.session_type, "private");
	assert_string_equal(info.request_uri, BEN);
	assert_string_equal(info.calling_user_id, "sip:ana@example.org");
	assert_string_equal(info.called_party_id, "tel:+15550100");
	assert_string_equal(info.originated_by, "sip:cy@example.org");
	assert_string_equal(info.client_id, "urn:uuid:1");
	assert_string_equal(info.organization, "Fire & Rescue");
	assert_true(info.emergency == IND_TRUE && info.alert == IND_FALSE);
	assert_true(info.imminent_peril == IND_FALSE && info.alert_received == IND_TRUE);
	assert_true(info.multiple_devices == IND_TRUE && !info.encrypted);
	assert_string_equal(info.calling_group_id, "sip:group@example.org");
	assert_true(info.broadcast == IND_TRUE && info.emergency_received == IND_TRUE);
}

static void a_boolean_may_be_repeated_but_not_contradicted(void **state UNUSED)
{
	assert_string_equal(
		rewritten(INFO(BOOLEAN("alert-ind", "false") BOOLEAN("imminentperil-ind", "true")
				       BOOLEAN("alert-ind", "0"))),
		INFO(BOOLEAN("alert-ind", "false") BOOLEAN("imminentperil-ind", "true")));
	assert_string_equal(
		try_info(INFO(BOOLEAN("alert-ind", "false") BOOLEAN("alert-ind", "true"))),
		"Repeated element in mcptt-info");
}

static void users_who_did_not_acknowledge_are_listed(void **state UNUSED)
{
	info.non_acknowledged = (const char *const[]){ BEN, "sip:r&d@example.org" };
	info.non_acknowledged_count = 2;
	assert_string_equal(written(), INFO("<anyExt>" URI("non-acknowledged-user", BEN)
						    URI("non-acknowledged-user",
							"sip:r&amp;d@example.org") "</anyExt>"));
}

static void every_spelling_gives_the_same_body(void **state UNUSED)
{
	static const char expected[] =
		INFO(URI("mcptt-request-uri", BEN) BOOLEAN("alert-ind", "false"));
	static const char *const spellings[] = {
		INFO("<alert-ind>0</alert-ind><mcptt-request-uri>" BEN "</mcptt-request-uri>"),
		"\xef\xbb\xbf\r\n" INFO(
			URI("mcptt-request-uri", "\r\n SIP:ben@EXAMPLE.org;x=y\t")
				BOOLEAN("alert-ind", " False ") "<mc-org/><other> </other>"),
		"<mcpttinfo>\n <mcptt-Params>\n  <mcptt-request-uri>\n   <mcpttString>" BEN
		"</mcpttString>\n  "
		"</mcptt-request-uri>\n<anyExt><alert-ind>false</alert-ind></anyExt>"
		"</mcptt-Params></mcpttinfo>\r\n",
		"<?xml version='1.0' encoding='ISO-8859-1'?>"
		"<m:mcpttinfo xmlns:m='urn:3gpp:ns:mcpttInfo:1.0'><m:mcptt-Params>"
		"<m:mcptt-request-uri>sip:<!-- -->b<?p?>&#101;<![CDATA[n@]]>example.org"
		"</m:mcptt-request-uri><undeclared:alert-ind>false</undeclared:alert-ind>"
		"</m:mcptt-Params></m:mcpttinfo>",
	};

	for (size_t i = 0; i < ARRAY_LEN(spellings); i++) {
		assert_string_equal(rewritten(spellings[i]), expected);
		assert_int_equal(info.emergency, IND_ABSENT);
		assert_null(info.kept);
	}
}

static void unknown_elements_are_relayed_on_one_line(void **state UNUSED)
{
	assert_string_equal(
		rewritten(
			"<mcpttinfo xmlns:v='urn:v'><mcptt-Params><new>a\n\nb&lt;</new>"
			"<v:x v:a='\"' b='&amp;' xml:lang='en' u:c='1'>\n\n<v:y>1</v:y><u:z/></v:x>"
			"</mcptt-Params></mcpttinfo>"),
		INFO("<x xmlns=\"urn:v\" xmlns:a1=\"urn:v\" a1:a=\"&quot;\" b=\"&amp;\" "
		     "xml:lang=\"en\"><y>1</y></x><anyExt><new>a&#10;&#10;b&lt;</new></anyExt>"));
}

static void an_identity_cannot_ride_inside_a_relayed_element(void **state UNUSED)
{
	assert_string_equal(
		rewritten(INFO("<x><y>" URI("mcptt-calling-user-id",
					    BEN) "</y></x>"
						 "<required>" BOOLEAN("emergency-ind",
								      "true") "</required>")),
		INFO(""));
}

static void written_text_stays_text(void **state UNUSED)
{
	clean_up(NULL);
	strcpy(info.organization, " </mc-org>\r\n\r\n\x01\xff\xef\xbf\xbf\xc3\xa9 ");
	assert_string_equal(written(),
			    INFO("<mc-org>&lt;/mc-org&gt;&#13;&#10;&#13;&#10;"
				 "\xef\xbf\xbd\xef\xbf\xbd\xef\xbf\xbd\xc3\xa9</mc-org>"));
	assert_string_equal(try_info(buf_text(&out)), "accepted");
}

static void encryption_is_reported(void **state UNUSED)
{
	static const char *const bodies[] = {
		INFO("<mcptt-request-uri type=\"Encrypted\">AAAA</mcptt-request-uri>"),
		INFO("<alert-ind><e:EncryptedData "
		     "xmlns:e='urn:e'>AA</e:EncryptedData></alert-ind>"),
		"<EncryptedData/>",
	};

	for (size_t i = 0; i < ARRAY_LEN(bodies); i++) {
		bool encrypted;

		assert_string_equal(rewritten(bodies[i]), INFO(""));
		assert_true(info.encrypted);
		assert_null(location_check(&encrypted, bodies[i], strlen(bodies[i])));
		assert_true(encrypted);
	}
}

static void faults_are_named_and_nothing_is_printed(void **state UNUSED)
{
	static const char *const cases[][2] = {
		{ " \r\n", "XML body is empty" },
		{ "private", "XML is not well-formed" },
		{ "<mcpttinfo>", "XML is not well-formed" },
		{ "<mcpttinfo/><mcpttinfo/>", "XML is not well-formed" },
		{ INFO("<mc-org>&name;</mc-org>"), "XML is not well-formed" },
		{ INFO("<mc-org>caf\xe9</mc-org>"), "XML body is not UTF-8" },
		{ "<!DOCTYPE mcpttinfo [<!ENTITY a 'aa'><!ENTITY b "
		  "'&a;&a;'>]><mcpttinfo>&b;</mcpttinfo>",
		  "DTD in XML body" },
		{ "<!DOCTYPE mcpttinfo SYSTEM 'missing.dtd'><mcpttinfo/>", "DTD in XML body" },
		{ "<other/>", "XML root is not mcpttinfo" },
		{ INFO(BOOLEAN("emergency-ind", "yes")), "Bad boolean in mcptt-info" },
		{ INFO("<x>1</x>" URI("mcptt-request-uri", "ben")), "Bad URI in mcptt-info" },
		{ INFO("<session-type>0123456789012345678901234567890123</session-type>"),
		  "Value too long in mcptt-info" },
		{ INFO("<mcptt-access-token>a</mcptt-access-token><anyExt>"
		       "<mcptt-access-token>b</mcptt-access-token></anyExt>"),
		  "Repeated element in mcptt-info" },
	};
	const char *causes[ARRAY_LEN(cases)];
	FILE *capture = tmpfile();
	int saved = dup(STDERR_FILENO);

	assert_non_null(capture);
	dup2(fileno(capture), STDERR_FILENO);
	for (size_t i = 0; i < ARRAY_LEN(cases); i++)
		causes[i] = try_info(cases[i][0]);
	dup2(saved, STDERR_FILENO);
	close(saved);
	assert_int_equal(lseek(fileno(capture), 0, SEEK_END), 0);
	fclose(capture);
	for (size_t i = 0; i < ARRAY_LEN(cases); i++)
		assert_string_equal(causes[i], cases[i][1]);
	assert_string_equal(mcptt_info_parse(&info, "<\0a\0/\0>\0", 8), "XML body is not UTF-8");
}

/* Checks `start`, then `count` times each of `open` and of `close`, then `end`. */
static const char *check_made(const char *start, const char *open, const char *close, size_t count,
			      const char *end)
{
	bool encrypted;

	buf_free(&out);
	buf_add_text(&out, start);
	for (size_t i = 0; i < 2 * count; i++)
		buf_add_text(&out, i < count ? open : close);
	buf_add_text(&out, end);
	return verdict(location_check(&encrypted, out.data, out.len));
}

static void limits_hold_on_both_sides(void **state UNUSED)
{
	assert_string_equal(check_made("", "<a>", "</a>", XML_BODY_MAX_DEPTH, ""), "accepted");
	assert_string_equal(check_made("", "<a>", "</a>", XML_BODY_MAX_DEPTH + 1, ""),
			    "XML is nested too deeply");
	assert_string_equal(check_made("<a>", "<b/>", "", XML_BODY_MAX_ELEMENTS - 1, "</a>"),
			    "accepted");
	assert_string_equal(check_made("<a>", "<b/>", "", XML_BODY_MAX_ELEMENTS, "</a>"),
			    "Too many XML elements");
	assert_string_equal(
		check_made("<a>", "<b c='' d = ''/>", "", XML_BODY_MAX_ATTRIBUTES / 2, "</a>"),
		"accepted");
	assert_string_equal(
		check_made("<a e=''>", "<b c='' d = ''/>", "", XML_BODY_MAX_ATTRIBUTES / 2, "</a>"),
		"Too many XML attributes");
	assert_string_equal(check_made("<a>", "=", "", XML_BODY_MAX_BYTES - 7, "</a>"), "accepted");
	assert_string_equal(check_made("<a>", "=", "", XML_BODY_MAX_BYTES - 6, "</a>"),
			    "XML body is too large");
}

static void a_repeated_namespace_cannot_inflate_what_is_relayed(void **state UNUSED)
{
	buf_free(&out);
	buf_printf(&out, "<mcpttinfo xmlns:v='urn:%030000d'><x>", 0);
	for (int i = 0; i < 1000; i++)
		buf_add_text(&out, "<v:y/>");
	buf_add_text(&out, "</x></mcpttinfo>");
	assert_string_equal(try_info(buf_text(&out)), "Too many extensions in mcptt-info");
}

static const char *position_in(const char *longitude, const char *latitude)
{
	static char text[POSITION_TEXT_SIZE];

	buf_free(&out);
	buf_printf(&out,
		   "<location-info><Report><CurrentLocation><CurrentCoordinate>"
		   "<longitude>%s</longitude><latitude>%s</latitude>"
		   "</CurrentCoordinate></CurrentLocation></Report></location-info>",
		   longitude, latitude);
	return position_format(location_position(out.data, out.len), text);
}

static void a_position_is_read_in_each_quadrant(void **state UNUSED)
{
	assert_string_equal(position_in("4194304", "4194304"), "45.00000,90.00000");
	assert_string_equal(position_in("12582912", "12582912"), "-45.00000,-90.00000");
	assert_string_equal(position_in("<threebytes>8388608</threebytes>",
					"<threebytes> 8388607 </threebytes>"),
			    "89.99999,-180.00000");
	assert_string_equal(position_in("16777215", "8388608"), "0.00000,-0.00002");
	assert_string_equal(position_in("16777216", "0"), "");
	assert_string_equal(position_in("0", "-1"), "");
	assert_string_equal(position_in("0", ""), "");
	assert_string_equal(position_in("<", "0"), "");
	assert_false(location_position("<location-info/>", 16).is_known);
}

static const char *reported(const char *degrees)
{
	static char text[POSITION_TEXT_SIZE];

	buf_free(&out);
	location_write(&out, position_parse(degrees));
	return position_format(location_position(out.data, out.len), text);
}

static void a_position_is_written_from_degrees(void **state UNUSED)
{
	static const char *const wrong[] = { "",     "45",     "45,",    ",9",    "45,9,",
					     "45;9", "90.1,0", "0,-181", "nan,0", "0,inf" };

	assert_string_equal(reported("45, 90"), "45.00000,90.00000");
	assert_string_equal(reported("-22.5,-11.25"), "-22.50000,-11.25000");
	assert_string_equal(reported("-90,180"), "-89.99999,-180.00000");
	for (size_t i = 0; i < ARRAY_LEN(wrong); i++)
		assert_false(position_parse(wrong[i]).is_known);
}

static void resource_lists_are_counted(void **state UNUSED)
{
	static const struct {
		const char *lists;
		size_t count;
		const char *first;
		bool encrypted;
	} cases[] = {
		{ "<list><entry uri=' SIP:ben@Example.org' cc:copyControl='to'/></list>", 1, BEN,
		  false },
		{ "<list><display-name>x</display-name><list><entry "
		  "uri='tel:+1-555'/></list></list>"
		  "<list><entry uri='" BEN "'/><external anchor='x'/></list>",
		  3, "tel:+1555", false },
		{ "<list/>", 0, "", false },
		{ "<list><entry uri='ben'/><entry uri='" BEN "'/></list>", 2, "", false },
		{ "<list><entry/></list>", 1, "", false },
		{ "<list><entry "
		  "uri='sip:QQ==;iv=QQ==;key-id=QQ==;alg=128-aes-gcm@example.org'/></list>",
		  1, "", true },
	};
	struct resource_lists lists;

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		buf_free(&out);
		buf_printf(&out, "<resource-lists>%s</resource-lists>", cases[i].lists);
		assert_null(resource_lists_parse(&lists, out.data, out.len));
		assert_int_equal(lists.count, cases[i].count);
		assert_string_equal(lists.first, cases[i].first);
		assert_int_equal(lists.encrypted, cases[i].encrypted);
	}
	assert_string_equal(resource_lists_parse(&lists, "<a/>", 4),
			    "XML root is not resource-lists");
	buf_free(&out);
	resource_lists_write(&out, "sip:r&d@example.org");
	assert_null(resource_lists_parse(&lists, out.data, out.len));
	assert_string_equal(lists.first, "sip:r&d@example.org");
}

static void the_answer_mode_of_the_right_entity_is_taken(void **state UNUSED)
{
	static const char settings[] =
		"<poc-settings><entity id='0'><selected-user-profile-index/></entity>"
		"<entity "
		"id='1'><am-settings><answer-mode>manual</answer-mode></am-settings></entity>"
		"<entity id='2'><am-settings><answer-mode> Automatic </answer-mode></am-settings>"
		"</entity></poc-settings>";
	static const char bad[] = "<poc-settings><entity><am-settings><answer-mode>never"
				  "</answer-mode></am-settings></entity></poc-settings>";
	enum poc_answer_mode mode;

	assert_null(poc_settings_parse(&mode, "2", settings, strlen(settings)));
	assert_int_equal(mode, POC_ANSWER_AUTOMATIC);
	assert_null(poc_settings_parse(&mode, "urn:uuid:9", settings, strlen(settings)));
	assert_int_equal(mode, POC_ANSWER_MANUAL);
	assert_string_equal(poc_settings_parse(&mode, NULL, bad, strlen(bad)),
			    "Bad answer-mode in poc-settings");
	assert_string_equal(poc_settings_parse(&mode, NULL, "<a/>", 4),
			    "XML root is not poc-settings");
	for (int each = POC_ANSWER_ABSENT; each <= POC_ANSWER_MANUAL; each++) {
		buf_free(&out);
		poc_settings_write(&out, "\"<", each);
		assert_null(poc_settings_parse(&mode, NULL, out.data, out.len));
		assert_int_equal(mode, each);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_element_is_read_and_written_in_schema_order),
		cmocka_unit_test(a_boolean_may_be_repeated_but_not_contradicted),
		cmocka_unit_test(users_who_did_not_acknowledge_are_listed),
		cmocka_unit_test(every_spelling_gives_the_same_body),
		cmocka_unit_test(unknown_elements_are_relayed_on_one_line),
		cmocka_unit_test(an_identity_cannot_ride_inside_a_relayed_element),
		cmocka_unit_test(written_text_stays_text),
		cmocka_unit_test(encryption_is_reported),
		cmocka_unit_test(faults_are_named_and_nothing_is_printed),
		cmocka_unit_test(limits_hold_on_both_sides),
		cmocka_unit_test(a_repeated_namespace_cannot_inflate_what_is_relayed),
		cmocka_unit_test(a_position_is_read_in_each_quadrant),
		cmocka_unit_test(a_position_is_written_from_degrees),
		cmocka_unit_test(resource_lists_are_counted),
		cmocka_unit_test(the_answer_mode_of_the_right_entity_is_taken),
	};

	return cmocka_run_group_tests(tests, NULL, clean_up);
}
