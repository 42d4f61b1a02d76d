/* MONP and discovery messages, against octets written out by hand from their tables. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "lib/wire/discovery.h"
#include "lib/wire/monp.h"

#define ANA_TEXT "7369703a616e6140782e6f7267"
#define BEN_TEXT "7369703a62656e40782e6f7267"
#define PARTIES "000d" ANA_TEXT "000d" BEN_TEXT
#define SDP "0005763d300d0a"
#define SETUP "0812340005" PARTIES SDP
#define REQUEST "4d435044010200003a98abcdef040a0000010d" ANA_TEXT "010d" BEN_TEXT

static uint8_t octets[256];

static size_t from_hex(const char *hex)
{
	size_t len = strlen(hex) / 2;

	assert_true(text_from_hex(octets, len, hex));
	return len;
}

static int parse(struct monp_msg *msg, const char *hex)
{
	return monp_parse(msg, octets, from_hex(hex));
}

static void assert_octets(struct buf *out, const char *hex)
{
	char written[2 * sizeof(octets) + 1];

	text_to_hex(written, out->data, out->len);
	assert_string_equal(written, hex);
	buf_free(out);
}

static struct monp_msg round_trip(const char *hex)
{
	struct monp_msg msg;
	struct buf out = { 0 };

	assert_int_equal(parse(&msg, hex), 0);
	assert_int_equal(msg.call_id, 0x1234);
	assert_string_equal(msg.caller, "sip:ana@x.org");
	assert_string_equal(msg.callee, "sip:ben@x.org");
	monp_write(&out, &msg);
	assert_octets(&out, hex);
	return msg;
}

static void standard_messages_keep_their_octets(void **state UNUSED)
{
	struct monp_msg msg = round_trip(SETUP);

	assert_int_equal(msg.type, MONP_SETUP_REQUEST);
	assert_false(msg.manual || msg.emergency || msg.no_floor_control);
	assert_int_equal(msg.sdp_len, 5);
	assert_memory_equal(msg.sdp, "v=0\r\n", 5);
	msg = round_trip("0812340106" PARTIES SDP);
	assert_true(msg.manual && msg.emergency);
	assert_int_equal(round_trip("091234" PARTIES).type, MONP_RINGING);
	assert_int_equal(round_trip("0a1234" PARTIES SDP).type, MONP_ACCEPT);
	assert_int_equal(round_trip("0b123402" PARTIES).reason, MONP_REASON_BUSY);
	assert_int_equal(round_trip("0c1234" PARTIES).type, MONP_RELEASE);
	assert_int_equal(round_trip("0d1234" PARTIES).type, MONP_RELEASE_ACK);
	assert_int_equal(round_trip("0e1234" PARTIES).type, MONP_ACCEPT_ACK);
	assert_int_equal(round_trip("0f1234" PARTIES).type, MONP_EMERGENCY_CANCEL);
	assert_int_equal(round_trip("101234" PARTIES).type, MONP_EMERGENCY_CANCEL_ACK);
}

static void our_element_follows_the_standard_message(void **state UNUSED)
{
	struct monp_msg msg;

	assert_true(round_trip(SETUP "7f000401010100").no_floor_control);
	assert_int_equal(round_trip("0c1234" PARTIES "7f000401020102").cause,
			 MONP_CAUSE_CALLEE_REQUESTED);
	assert_int_equal(parse(&msg, SETUP "7f000402010100"), 0);
	assert_false(msg.no_floor_control); /* version 2 */
	assert_int_equal(parse(&msg, SETUP "7f000b016302aabb0201ff010100"), 0);
	assert_true(msg.no_floor_control); /* after an unknown item and an unknown cause */
	assert_int_equal(msg.cause, MONP_CAUSE_ABSENT);
}

static void unknown_optional_elements_are_passed_over(void **state UNUSED)
{
	struct monp_msg msg;

	assert_int_equal(parse(&msg, SETUP "780002aabb4e0001cc912101dd7f000401010100"), 0);
	assert_true(msg.no_floor_control);
}

static void malformed_messages_are_refused(void **state UNUSED)
{
	static const char *const malformed[] = {
		"0812340205" PARTIES SDP,                  /* commencement mode */
		"0812340001" PARTIES SDP,                  /* a group call's type */
		"0912340000000d" BEN_TEXT,                 /* no caller */
		"0912340003616263000d" BEN_TEXT,           /* not a URI */
		"091234000f" ANA_TEXT "0041000d" BEN_TEXT, /* NUL in the URI */
		"091234000e" ANA_TEXT "1b000d" BEN_TEXT,   /* control character */
		"091234ffff" ANA_TEXT,
		SETUP "780009aa",
		SETUP "78",
	};
	struct monp_msg msg;

	for (size_t i = 0; i < ARRAY_LEN(malformed); i++)
		assert_int_equal(parse(&msg, malformed[i]), EBADMSG);
	assert_int_equal(parse(&msg, "011234" PARTIES), ENOTSUP);
	assert_int_equal(parse(&msg, "111234" PARTIES), ENOTSUP);
}

/* Each prefix is in a block of its own size, so that a sanitizer sees any read past it. */
static void every_truncation_is_refused(void **state UNUSED)
{
	for (int monp = 0; monp <= 1; monp++) {
		size_t whole = from_hex(monp ? SETUP : REQUEST);

		for (size_t len = 1; len < whole; len++) {
			uint8_t *prefix = memcpy(malloc(len), octets, len);
			struct monp_msg call;
			struct discovery_msg found;
			int err = monp ? monp_parse(&call, prefix, len)
				       : discovery_parse(&found, prefix, len);

			free(prefix);
			assert_int_equal(err, EBADMSG);
		}
	}
}

static void an_sdp_too_long_for_its_length_is_not_written(void **state UNUSED)
{
	static const char sdp[65536];
	struct buf out = { 0 };

	monp_write(&out, &(struct monp_msg){ .type = MONP_ACCEPT, .sdp = sdp, .sdp_len = 65536 });
	assert_true(out.failed);
	buf_free(&out);
}

static void discovery_messages_keep_their_octets(void **state UNUSED)
{
	static const char ipv6[] = "4d435044010100000000000001"
				   "10fd000000000000000000000000000001"
				   "0d" ANA_TEXT;
	struct discovery_msg msg;
	struct buf out = { 0 };
	char host[ADDR_TEXT_SIZE];

	assert_int_equal(discovery_parse(&msg, octets, from_hex(REQUEST)), 0);
	assert_int_equal(msg.type, DISCOVERY_REQUEST);
	assert_int_equal(msg.lifetime_ms, 15000);
	assert_int_equal(msg.sender.layer2_id, 0xabcdef);
	assert_string_equal(addr_format_host(&msg.sender.address, host), "10.0.0.1");
	assert_string_equal(msg.sender.user, "sip:ana@x.org");
	assert_int_equal(msg.target_count, 1);
	assert_string_equal(msg.targets[0], "sip:ben@x.org");
	discovery_write(&out, &msg);
	assert_octets(&out, REQUEST);

	assert_int_equal(discovery_parse(&msg, octets, from_hex(ipv6)), 0);
	assert_string_equal(addr_format_host(&msg.sender.address, host), "fd00::1");
	discovery_write(&out, &msg);
	assert_octets(&out, ipv6);
}

static void discovery_refuses_what_it_does_not_know(void **state UNUSED)
{
	static const struct {
		size_t at;
		uint8_t value;
		int err;
	} changes[] = {
		{ 0, 'X', EBADMSG }, { 4, 2, ENOTSUP },  { 5, 4, ENOTSUP },
		{ 13, 5, EBADMSG },  { 32, 5, EBADMSG }, /* address length; too many targets */
	};
	struct discovery_msg msg;

	for (size_t i = 0; i < ARRAY_LEN(changes); i++) {
		size_t len = from_hex(REQUEST);

		octets[changes[i].at] = changes[i].value;
		assert_int_equal(discovery_parse(&msg, octets, len), changes[i].err);
	}
	assert_int_equal(discovery_parse(&msg, octets, from_hex(REQUEST "aabb")), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(standard_messages_keep_their_octets),
		cmocka_unit_test(our_element_follows_the_standard_message),
		cmocka_unit_test(unknown_optional_elements_are_passed_over),
		cmocka_unit_test(malformed_messages_are_refused),
		cmocka_unit_test(every_truncation_is_refused),
		cmocka_unit_test(an_sdp_too_long_for_its_length_is_not_written),
		cmocka_unit_test(discovery_messages_keep_their_octets),
		cmocka_unit_test(discovery_refuses_what_it_does_not_know),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
