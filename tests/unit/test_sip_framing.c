/* Where messages end, and the limits that are applied before they are parsed. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/sip/framing.h"

#define LIMIT 40

/* Each frame as its start line's first octet and then its body's length, or its fault. */
static void describe(struct buf *out, const struct frame *frame)
{
	static const char *const faults[] = { "", "large", "many", "cr", "length" };

	if (frame->fault == FRAME_SOUND)
		buf_printf(out, "%c%zu ", frame->head.data[0], frame->body_len);
	else
		buf_printf(out, "%c-%s ", frame->head.data[0], faults[frame->fault]);
}

static void assert_stream_in_pieces(struct span stream, size_t piece, size_t limit,
				    const char *expected)
{
	struct framer framer = { .max_bytes = limit };
	enum framer_result result;
	struct buf seen = { 0 };
	struct frame frame;

	for (size_t at = 0; at < stream.len; at += piece) {
		size_t len = stream.len - at < piece ? stream.len - at : piece;

		framer_add(&framer, (struct span){ stream.data + at, len });
		while ((result = framer_next(&framer, &frame)) != FRAMER_NEEDS_MORE) {
			if (result == FRAMER_PING)
				buf_add_text(&seen, "ping ");
			else
				describe(&seen, &frame);
			if (result == FRAMER_LOST)
				buf_add_text(&seen, "lost ");
		}
	}
	buf_add_text(&seen, framer_is_within_message(&framer) ? "..." : ".");
	assert_string_equal(buf_text(&seen), expected);
	if (!framer_is_within_message(&framer))
		assert_null(framer.input.data);
	buf_free(&seen);
	framer_free(&framer);
}

static void assert_stream(const char *stream, const char *expected)
{
	for (size_t piece = 1; piece <= strlen(stream); piece++)
		assert_stream_in_pieces(span_of(stream), piece, LIMIT, expected);
}

static void assert_datagram(const char *datagram, const char *expected)
{
	struct buf seen = { 0 };
	struct frame frame;

	if (frame_datagram(&frame, span_of(datagram), LIMIT))
		describe(&seen, &frame);
	assert_string_equal(buf_text(&seen), expected);
	buf_free(&seen);
}

static void a_stream_is_framed_alike_however_it_is_cut(void **state UNUSED)
{
	assert_stream("A\r\nl: 4\r\n\r\n\r\n\r\nB\r\nl:0\r\n\r\nC\ncontent-length\t:\n 002\n\nxy",
		      "A4 B0 C2 .");
	assert_stream("A\r\nX: y\r\n l: 9\r\nl: 1\r\nl: 1\r\n\r\nxB\r\n", "A1 ...");
	assert_stream("A\r\nl: 2\r\n\r\nx", "...");
}

static void two_line_ends_between_messages_are_a_ping(void **state UNUSED)
{
	assert_stream("\r\n\r\n\r\nA\r\nl:0\r\n\r\n\r\nB\r\nl:0\r\n\r\n\r\n\r\n",
		      "ping A0 B0 ping .");
}

static void the_pong_to_our_own_ping_is_no_half_of_a_ping(void **state UNUSED)
{
	struct framer framer = { .max_bytes = LIMIT };
	struct frame frame;

	for (int i = 0; i < 2; i++) {
		framer.awaits_pong = true;
		framer_add(&framer, span_of("\r\n"));
		assert_int_equal(framer_next(&framer, &frame), FRAMER_NEEDS_MORE);
	}
}

static void a_refused_message_is_passed_over_whole(void **state UNUSED)
{
	assert_stream("A\r\nl: 28\r\n\r\n0123456789012345678901234567B\r\nl:0\r\n\r\n", "A28 B0 .");
	assert_stream("A\r\nl: 29\r\n\r\n\r\n\r\nX\r\n\r\n01234567890123456789B\r\nl:0\r\n\r\n",
		      "A-large B0 .");
	assert_stream(
		"A\r\nl:0\r\nX: 0123456789012345678901234567890123456789\r\n\r\nB\r\nl:0\r\n\r\n",
		"A-large B0 .");
	assert_stream("A\r\nX: y\rl: 9\r\nl: 1\r\n\r\nxB\r\nl:0\r\n\r\n", "A-cr B0 .");
	assert_stream("A\r\nl: 4294967295\r\n\r\nB\r\nl:0\r\n\r\n", "A-large ...");
}

static void a_length_that_cannot_be_trusted_loses_the_stream(void **state UNUSED)
{
	assert_stream("A\r\nX: y\r\n\r\nxyB\r\nl:0\r\n\r\n", "A-length lost ...");
	assert_stream("A\r\nl: -1\r\n\r\nB\r\n\r\n", "A-length lost ...");
	assert_stream("A\r\nl:\r\n\r\nB\r\n\r\n", "A-length lost ...");
	assert_stream("A\r\nl: 1\r\nl: 2\r\n\r\nxyB\r\n\r\n", "A-length lost ...");
	assert_stream("A\r\nl: 4294967296\r\n\r\n", "A-length lost ...");
}

static void headers_that_do_not_end_lose_the_stream(void **state UNUSED)
{
	for (int over = 0; over < 2; over++) {
		struct buf stream = { 0 };

		buf_printf(&stream, "A%*s\r\nl:0\r\n\r\n", LIMIT + FRAMER_SLACK_BYTES - 10 + over,
			   "");
		assert_stream_in_pieces(span_of(stream.data), 1000, LIMIT,
					over ? "A-large lost ..." : "A-large .");
		buf_free(&stream);
	}
}

static void header_items_are_counted(void **state UNUSED)
{
	for (int over = 0; over < 2; over++) {
		struct buf stream = { 0 };

		buf_add_text(&stream, "A\r\nl: 3\r\n");
		for (int i = 0; i < (SIP_MAX_HEADER_ITEMS - 3) / 3; i++)
			buf_add_text(&stream, "X: a,b;c\r\n");
		buf_printf(&stream, "%s\r\n,;,B\r\nl:0\r\n\r\n", over ? "Y:\r\n" : "");
		assert_stream_in_pieces(span_of(stream.data), 100, 65535,
					over ? "A-many B0 ." : "A3 B0 .");
		buf_free(&stream);
	}
}

static void a_datagram_holds_one_message(void **state UNUSED)
{
	assert_datagram("A\r\nl: 2\r\n\r\nxyB\r\n\r\n", "A2 ");
	assert_datagram("\t \r\n\r\nA\r\n\r\nxyz", "A3 ");
	assert_datagram("A\r\nX: y", "A0 ");
	assert_datagram("A\r\nl: 3\r\n\r\nxy", "A-length ");
	assert_datagram("A\r\n\r\n01234567890123456789012345678901234", "A35 ");
	assert_datagram("A\r\n\r\n012345678901234567890123456789012345", "A-large ");
	assert_datagram("\r\n\r\n", "");
	assert_datagram("", "");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_stream_is_framed_alike_however_it_is_cut),
		cmocka_unit_test(two_line_ends_between_messages_are_a_ping),
		cmocka_unit_test(the_pong_to_our_own_ping_is_no_half_of_a_ping),
		cmocka_unit_test(a_refused_message_is_passed_over_whole),
		cmocka_unit_test(a_length_that_cannot_be_trusted_loses_the_stream),
		cmocka_unit_test(headers_that_do_not_end_lose_the_stream),
		cmocka_unit_test(header_items_are_counted),
		cmocka_unit_test(a_datagram_holds_one_message),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
