/* Presence documents with affiliations, and their filters. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "lib/wire/pidf.h"

static const char two_tuples[] =
	"<p:presence xmlns:p='urn:ietf:params:xml:ns:pidf' entity='sip:ana@EXAMPLE.org;x=1'>"
	"<p:tuple id='first'><p:status><affiliation "
	"group='sip:a@example.org'/></p:status></p:tuple>"
	"<p:tuple id='URN:uuid:2'><p:status><p:basic>open</p:basic>"
	"<affiliation group='no URI'/>"
	"<affiliation group='sip:b@Example.ORG' status='deaffiliating'/>"
	"<affiliation client='c1' expires='2001-09-09T02:46:40.5+01:00'/>"
	"<affiliation client='c2' expires='soon'/>"
	"</p:status></p:tuple><p-id> 17 </p-id></p:presence>";

static void the_wanted_tuple_is_read_or_else_the_first(void **state UNUSED)
{
	struct pidf pidf;

	assert_null(pidf_parse(&pidf, "urn:uuid:2", two_tuples, strlen(two_tuples)));
	assert_string_equal(pidf.entity, "sip:ana@example.org");
	assert_string_equal(pidf.p_id, "17");
	assert_int_equal(pidf.count, 3);
	assert_string_equal(pidf.affiliations[0].group, "sip:b@example.org");
	assert_int_equal(pidf.affiliations[0].status, PIDF_DEAFFILIATING);
	assert_int_equal(pidf_find_client(&pidf, "c1")->expires_s, 1000000000);
	assert_int_equal(pidf_find_client(&pidf, "c2")->expires_s, 0);
	assert_null(pidf_find_client(&pidf, ""));
	pidf_free(&pidf);

	assert_null(pidf_parse(&pidf, "absent", two_tuples, strlen(two_tuples)));
	assert_true(pidf_tuple_is(&pidf, "first"));
	assert_int_equal(pidf.count, 1);
	pidf_free(&pidf);
}

static void what_is_written_stays_text(void **state UNUSED)
{
	static const char odd[] = "\"/><tuple id='x'>&";
	struct buf out = { 0 };
	struct pidf pidf;

	pidf_begin(&out, "sip:fire@example.org");
	pidf_begin_tuple(&out, odd);
	pidf_add_client(&out, odd, 4294967295);
	pidf_end_tuple(&out);
	pidf_end(&out, odd);
	assert_non_null(strstr(out.data, "expires=\"2106-02-07T06:28:15Z\""));
	assert_null(pidf_parse(&pidf, NULL, out.data, out.len));
	assert_string_equal(pidf.tuple_id, odd);
	assert_string_equal(pidf.p_id, odd);
	assert_int_equal(pidf_find_client(&pidf, odd)->expires_s, 4294967295);
	pidf_free(&pidf);
	buf_free(&out);
}

static void other_documents_are_refused(void **state UNUSED)
{
	static const char other[] = "<filter-set/>";
	struct buf long_id = { 0 };
	char tuple_id[URI_SIZE];
	struct pidf pidf;

	assert_string_equal(pidf_parse(&pidf, NULL, other, strlen(other)),
			    "XML root is not presence");
	assert_non_null(pidf_filter_parse(tuple_id, two_tuples, strlen(two_tuples)));
	buf_printf(&long_id, "<presence><tuple id='%0*d'/></presence>", URI_SIZE, 0);
	assert_string_equal(pidf_parse(&pidf, NULL, long_id.data, long_id.len),
			    "Tuple ID Too Long");
	assert_false(pidf.has_tuple);
	buf_free(&long_id);
}

static void a_filter_names_one_tuple_or_none(void **state UNUSED)
{
	static const char whole[] = "<filter-set><filter><what><include>//presence</include></"
				    "what></filter></filter-set>";
	struct buf out = { 0 };
	char tuple_id[URI_SIZE];

	pidf_filter_write(&out, "sip:a&b@example.org");
	assert_null(pidf_filter_parse(tuple_id, out.data, out.len));
	assert_string_equal(tuple_id, "sip:a&b@example.org");
	assert_null(pidf_filter_parse(tuple_id, whole, strlen(whole)));
	assert_string_equal(tuple_id, "");
	buf_free(&out);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_wanted_tuple_is_read_or_else_the_first),
		cmocka_unit_test(what_is_written_stays_text),
		cmocka_unit_test(other_documents_are_refused),
		cmocka_unit_test(a_filter_names_one_tuple_or_none),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
