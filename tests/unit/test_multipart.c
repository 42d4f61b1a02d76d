#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/wire/multipart.h"

#define MIXED "multipart/mixed;boundary=b"
#define TWO_PARTS                                                                                  \
	"--b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\n\r\n"                                  \
	"--b\r\nContent-Type: application/mikey\r\n\r\nkey\r\n--b--\r\n"

static struct parts parts;
static char *exact;

static int clean_up(void **state UNUSED)
{
	free(exact);
	exact = NULL;
	return 0;
}

/* From a block of the exact size, so that ASan sees any read past the end. */
static const char *split_bytes(const char *type, const char *body, size_t len)
{
	clean_up(NULL);
	exact = malloc(len + !len);
	assert_non_null(exact);
	memcpy(exact, body, len);

	const char *cause = multipart_split(&parts, type, exact, len);

	return cause ? cause : "accepted";
}

static const char *split(const char *type, const char *body)
{
	return split_bytes(type, body, strlen(body));
}

static void expect_part(size_t index, const char *type, const char *body)
{
	assert_true(index < parts.count);
	assert_string_equal(parts.part[index].type, type);
	assert_int_equal(parts.part[index].len, strlen(body));
	assert_memory_equal(parts.part[index].body, body, strlen(body));
}

static void plain_and_empty_bodies(void **state UNUSED)
{
	assert_string_equal(split(" Application/SDP ; charset=utf-8", "v=0"), "accepted");
	assert_int_equal(parts.count, 1);
	expect_part(0, TYPE_SDP, "v=0");
	assert_ptr_equal(parts.part[0].body, exact);
	assert_ptr_equal(multipart_find(&parts, TYPE_SDP), &parts.part[0]);
	assert_null(multipart_find(&parts, TYPE_MIKEY));
	assert_null(multipart_split(&parts, MIXED, NULL, 0));
	assert_int_equal(parts.count, 0);
}

static void every_spelling_gives_the_same_parts(void **state UNUSED)
{
	static const char *const cases[][2] = {
		{ MIXED, TWO_PARTS },
		{ "Multipart/Mixed; Boundary=\"b\"", TWO_PARTS },
		{ "multipart/related;type=\"a/b;boundary=c\";flag;\r\n boundary = b ;x=y",
		  TWO_PARTS },
		{ MIXED, "\r\n" TWO_PARTS },
		{ MIXED, "A preamble.\r\n" TWO_PARTS "An epilogue.\r\n--b\r\n" },
		{ MIXED, "--b\nContent-Type: application/sdp\n\nv=0\r\n\n"
			 "--b\nContent-Type: application/mikey\n\nkey\n--b--" },
		{ MIXED,
		  "--b \t\r\ncontent-type:application/sdp\r\nContent-Length:   999  \r\n\r\n"
		  "v=0\r\n\r\n--b\r\nContent-Length: 1\r\nCONTENT-TYPE :\r\n\tapplication/mikey;"
		  "\r\n x=y\r\n\r\nkey\r\n--b-- " },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		assert_string_equal(split(cases[i][0], cases[i][1]), "accepted");
		assert_int_equal(parts.count, 2);
		expect_part(0, TYPE_SDP, "v=0\r\n");
		expect_part(1, TYPE_MIKEY, "key");
	}
}

static void a_line_that_only_starts_with_the_boundary_is_content(void **state UNUSED)
{
	assert_string_equal(split(MIXED, "--b\r\n\r\n--bb\r\n--b--x\r\n --b\r\n--B\r\n--b--"),
			    "accepted");
	assert_int_equal(parts.count, 1);
	expect_part(0, "text/plain", "--bb\r\n--b--x\r\n --b\r\n--B");
}

static void parts_without_type_or_body(void **state UNUSED)
{
	assert_string_equal(split(MIXED, "--b\r\n--b\r\nContent-Type: a/b\r\n--b--"), "accepted");
	expect_part(0, "text/plain", "");
	expect_part(1, "a/b", "");
}

static void nested_parts_are_flattened_but_messages_are_not_opened(void **state UNUSED)
{
	assert_string_equal(
		split("multipart/mixed;boundary=outer",
		      "--outer\r\nContent-Type: " MIXED "\r\n\r\n" TWO_PARTS
		      "--outer\r\nContent-Type: message/sip\r\nContent-ID: <One@example.org>\r\n"
		      "Content-Disposition: Render;handling=optional\r\n\r\n" TWO_PARTS
		      "\r\n--outer--"),
		"accepted");
	assert_int_equal(parts.count, 3);
	expect_part(1, TYPE_MIKEY, "key");
	expect_part(2, TYPE_SIP, TWO_PARTS);
	assert_string_equal(parts.part[2].disposition, "render");
	assert_string_equal(parts.part[2].id, "One@example.org");
}

static void faults_are_named(void **state UNUSED)
{
	static const char *const cases[][3] = {
		{ NULL, "v=0", "Bad or missing Content-Type" },
		{ "sdp", "v=0", "Bad or missing Content-Type" },
		{ "multipart/mixed", TWO_PARTS, "Bad or missing multipart boundary" },
		{ "multipart/mixed;boundary=\"\"", TWO_PARTS, "Bad or missing multipart boundary" },
		/* sofia-sip 1.12.11 reads past the end of this one. */
		{ "multipart/mixed;boundary=longer-than-the-body", "--l",
		  "Multipart boundary not found in body" },
		{ MIXED, "--b\r\n\r\nx\r\n--b\r\n", "Multipart has no closing delimiter" },
		{ MIXED, "--b\r\nv=0\r\n--b--", "Bad multipart header" },
		{ MIXED, "--b\r\nContent-Type: a/b\rX: y\r\n--b--", "Bad or missing Content-Type" },
		{ MIXED, "--b\r\nContent-Disposition: a\r\n b\r\n--b--",
		  "Bad Content-Disposition" },
		{ MIXED, "--b\r\nContent-ID: <a\r\n b>\r\n--b--", "Bad Content-ID" },
	};
	/* And it aborts on this one. */
	static const char nul[] = "--b\r\nContent-\0Type: a/b\r\n\r\nx\r\n--b--";

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		assert_string_equal(split(cases[i][0], cases[i][1]), cases[i][2]);
		assert_int_equal(parts.count, 0);
	}
	assert_string_equal(split_bytes(MIXED, nul, sizeof(nul) - 1), "NUL in multipart header");
}

static const char *split_made(unsigned depth, unsigned count)
{
	struct buf body = { 0 };

	for (unsigned level = 1; level < depth; level++)
		buf_printf(&body, "--%u\r\nContent-Type: multipart/mixed;boundary=%u\r\n\r\n",
			   level, level + 1);
	for (unsigned i = 0; i < count; i++)
		buf_printf(&body, "--%u\r\n\r\nx\r\n", depth);
	for (unsigned level = depth; level > 0; level--)
		buf_printf(&body, "--%u--\r\n", level);

	const char *cause = split("multipart/mixed;boundary=1", buf_text(&body));

	buf_free(&body);
	return cause;
}

static void limits_hold_on_both_sides(void **state UNUSED)
{
	static char large[MULTIPART_MAX_BYTES + 1];

	assert_string_equal(split_made(MULTIPART_MAX_DEPTH, MULTIPART_MAX_PARTS), "accepted");
	assert_int_equal(parts.count, MULTIPART_MAX_PARTS);
	assert_string_equal(split_made(1, MULTIPART_MAX_PARTS + 1), "Too many body parts");
	assert_string_equal(split_made(MULTIPART_MAX_DEPTH + 1, 1),
			    "Multipart is nested too deeply");
	assert_string_equal(split_bytes("a/b", large, sizeof(large) - 1), "accepted");
	assert_string_equal(split_bytes("a/b", large, sizeof(large)), "Body is too large");
}

static void the_writer_uses_the_spelling_that_clients_need(void **state UNUSED)
{
	const struct part two[] = {
		{ .type = TYPE_SDP, .body = "v=0\r\n", .len = 5 },
		{ .type = "a/b",
		  .disposition = "recipient-list",
		  .id = "1@x",
		  .body = "x",
		  .len = 1 },
	};
	char type[MULTIPART_TYPE_SIZE];
	struct buf out = { 0 };

	multipart_write(&out, type, two, 0);
	assert_string_equal(type, "");
	multipart_write(&out, type, two, 1);
	assert_string_equal(type, TYPE_SDP);
	assert_string_equal(buf_text(&out), "v=0\r\n");
	buf_free(&out);
	multipart_write(&out, type, two, 2);
	assert_string_equal(type, "multipart/mixed;boundary=mcptt-boundary");
	assert_string_equal(buf_text(&out),
			    "--mcptt-boundary\r\nContent-Type: application/sdp\r\n\r\nv=0\r\n\r\n"
			    "--mcptt-boundary\r\nContent-Type: a/b\r\n"
			    "Content-Disposition: recipient-list\r\nContent-ID: <1@x>\r\n\r\nx\r\n"
			    "--mcptt-boundary--\r\n");
	buf_free(&out);
}

static void a_relayed_part_cannot_add_parts(void **state UNUSED)
{
	static const char relayed[] = "\r\n--mcptt-boundary\r\nContent-Type: x/y\r\n\r\n\0\xff\r";
	const struct part two[] = {
		{ .type = TYPE_LOCATION, .body = relayed, .len = sizeof(relayed) - 1 },
		{ .type = TYPE_SDP },
	};
	char type[MULTIPART_TYPE_SIZE];
	struct buf out = { 0 };

	multipart_write(&out, type, two, 2);
	assert_string_equal(split_bytes(type, out.data, out.len), "accepted");
	assert_int_equal(parts.count, 2);
	assert_int_equal(parts.part[0].len, two[0].len);
	assert_memory_equal(parts.part[0].body, relayed, two[0].len);
	buf_free(&out);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(plain_and_empty_bodies),
		cmocka_unit_test(every_spelling_gives_the_same_parts),
		cmocka_unit_test(a_line_that_only_starts_with_the_boundary_is_content),
		cmocka_unit_test(parts_without_type_or_body),
		cmocka_unit_test(nested_parts_are_flattened_but_messages_are_not_opened),
		cmocka_unit_test(faults_are_named),
		cmocka_unit_test(limits_hold_on_both_sides),
		cmocka_unit_test(the_writer_uses_the_spelling_that_clients_need),
		cmocka_unit_test(a_relayed_part_cannot_add_parts),
	};

	return cmocka_run_group_tests(tests, NULL, clean_up);
}
