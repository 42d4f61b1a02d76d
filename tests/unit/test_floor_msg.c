/* Floor messages (TS 24.380 clause 8) and RTP headers, octet by octet. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/util.h"
#include "lib/wire/floor_msg.h"
#include "lib/wire/rtp.h"
#include "tests/unit/packets.h"

#define FROM_SERVER " 53535353 4d435054 "
#define FROM_ANA " 0a0a0a0a 4d435054 "
#define SERVER .sender_ssrc = 0x53535353
#define ANA .sender_ssrc = 0x0a0a0a0a

static const struct {
	const char *hex;
	struct floor_msg msg;
} vectors[] = {
	{ "80cc0002" FROM_ANA, { FLOOR_REQUEST, ANA } },
	{ "80cc0004" FROM_ANA "00020500 0d028400",
	  { FLOOR_REQUEST, ANA, .fields = FLOOR_HAS(PRIORITY) | FLOOR_HAS(INDICATOR), .priority = 5,
	    .indicator = 0x8400 } },
	{ "80cc0006" FROM_ANA "0b0e0107 756e6b6e 6f776e00 00000007",
	  { FLOOR_REQUEST, ANA, .fields = FLOOR_HAS(TRACK_INFO),
	    .track_info = { "\1\7unknown\0\0\0\0\7", 14 } } },
	{ "81cc0007" FROM_SERVER "0102001e 0e061122 33440000 00020500 0d028400",
	  { FLOOR_GRANTED, SERVER,
	    .fields = FLOOR_HAS(DURATION) | FLOOR_HAS(SSRC) | FLOOR_HAS(PRIORITY) |
		      FLOOR_HAS(INDICATOR),
	    .duration_s = 30, .ssrc = 0x11223344, .priority = 5, .indicator = 0x8400 } },
	{ "82cc000a" FROM_SERVER
	  "040d7369 703a616e 6e40782e 6f726700 05020001 08020001 0e061122 33440000",
	  { FLOOR_TAKEN, SERVER,
	    .fields = FLOOR_HAS(GRANTED_PARTY) | FLOOR_HAS(PERMISSION) | FLOOR_HAS(SEQUENCE) |
		      FLOOR_HAS(SSRC),
	    .granted_party = { "sip:ann@x.org", 13 }, .permission = 1, .sequence = 1,
	    .ssrc = 0x11223344 } },
	{ "82cc0008" FROM_SERVER "040e7369 703a616e 6e614078 2e6f7267 0802ffff 13010000",
	  { FLOOR_TAKEN, SERVER,
	    .fields = FLOOR_HAS(GRANTED_PARTY) | FLOOR_HAS(SEQUENCE) | FLOOR_HAS(LOCATION),
	    .granted_party = { "sip:anna@x.org", 14 }, .sequence = 65535, .location = { "", 1 } } },
	{ "83cc0005" FROM_SERVER "02070001 74616b65 6e000000",
	  { FLOOR_DENY, SERVER, .fields = FLOOR_HAS(REJECT_CAUSE), .cause = 1,
	    .phrase = { "taken", 5 } } },
	{ "94cc0002" FROM_ANA, { FLOOR_RELEASE, .ack_wanted = true, ANA } },
	{ "85cc0003" FROM_SERVER "08020002",
	  { FLOOR_IDLE, SERVER, .fields = FLOOR_HAS(SEQUENCE), .sequence = 2 } },
	{ "86cc0004" FROM_SERVER "02020004 0d021000",
	  { FLOOR_REVOKE, SERVER, .fields = FLOOR_HAS(REJECT_CAUSE) | FLOOR_HAS(INDICATOR),
	    .cause = 4, .indicator = 0x1000 } },
	{ "88cc0002" FROM_ANA, { FLOOR_QUEUE_POSITION_REQUEST, ANA } },
	{ "89cc0003" FROM_SERVER "03020105",
	  { FLOOR_QUEUE_POSITION_INFO, SERVER, .fields = FLOOR_HAS(QUEUE_INFO), .queue_position = 1,
	    .queue_priority = 5 } },
	{ "8acc0004" FROM_SERVER "0a020002 0c020400",
	  { FLOOR_ACK, SERVER, .fields = FLOOR_HAS(SOURCE) | FLOOR_HAS(MESSAGE_TYPE), .source = 2,
	    .acked_type = 4 } },
	{ "8bcc0003" FROM_ANA "18028000",
	  { FLOOR_MEDIA_FLOW_CONTROL, ANA, .fields = FLOOR_HAS(MEDIA_FLOW),
	    .media_flow = FLOOR_MEDIA_FLOW_RESUME } },
	{ "8ecc0004" FROM_SERVER "15020001 17020001",
	  { FLOOR_QUEUED_REQUESTS, SERVER,
	    .fields = FLOOR_HAS(QUEUED_PURPOSE) | FLOOR_HAS(QUEUED_RESULT), .queued_purpose = 1,
	    .queued_result = 1 } },
};

static struct sample written(const struct floor_msg *msg)
{
	struct sample sample;

	sample.len = floor_msg_write(msg, sample.data, sizeof(sample.data));
	return sample;
}

/* From a block of exactly that size, so that a sanitizer sees a read beyond it. */
static int parse_and_write(const struct sample *in, size_t len, struct sample *out)
{
	uint8_t *exact = malloc(len ? len : 1);
	struct floor_msg msg;
	size_t used;

	assert_non_null(exact);
	memcpy(exact, in->data, len);

	int err = floor_msg_parse(&msg, exact, len, &used);

	*out = err ? (struct sample){ 0 } : written(&msg);
	free(exact);
	return err;
}

static void each_message_is_written_and_read_as_the_vector_says(UNUSED void **state)
{
	for (size_t i = 0; i < ARRAY_LEN(vectors); i++) {
		struct sample wire = sample_hex(vectors[i].hex);
		struct sample again;

		assert_sample_equal(written(&vectors[i].msg), wire);
		assert_int_equal(parse_and_write(&wire, wire.len, &again), 0);
		assert_sample_equal(again, wire);
	}
}

static void a_message_that_is_cut_short_is_neither_read_nor_written(UNUSED void **state)
{
	for (size_t i = 0; i < ARRAY_LEN(vectors); i++) {
		struct sample wire = sample_hex(vectors[i].hex);
		struct sample out;

		for (size_t len = 0; len < wire.len; len++) {
			assert_int_equal(parse_and_write(&wire, len, &out), EBADMSG);
			assert_int_equal(floor_msg_write(&vectors[i].msg, out.data, len), 0);
		}
	}
}

static void other_senders_variants_are_understood(UNUSED void **state)
{
	static const char *const rows[][2] = {
		/* Unknown fields, with a length of one octet and of two. */
		{ "80cc0005" FROM_ANA "63036162 63000000 00020500",
		  "80cc0003" FROM_ANA "00020500" },
		{ "80cc0005" FROM_ANA "c8000261 62000000 00020500",
		  "80cc0003" FROM_ANA "00020500" },
		/* Release 13.0 field IDs. */
		{ "81cc0004" FROM_SERVER "6702001e 66020500",
		  "81cc0004" FROM_SERVER "0102001e 00020500" },
		/* A misshapen field, a repeated one, and spare octets that are not zero. */
		{ "80cc0005" FROM_ANA "00010900 000205ff 00020700",
		  "80cc0003" FROM_ANA "00020500" },
		/* The ack bit left in Message Type. */
		{ "8acc0003" FROM_ANA "0c021100", "8acc0003" FROM_ANA "0c020100" },
		/* An SSRC whose spare octets count as padding. */
		{ "81cc0004" FROM_SERVER "0e041122 33440000",
		  "81cc0004" FROM_SERVER "0e061122 33440000" },
	};

	for (size_t i = 0; i < ARRAY_LEN(rows); i++) {
		struct sample wire = sample_hex(rows[i][0]);
		struct sample out;

		assert_int_equal(parse_and_write(&wire, wire.len, &out), 0);
		assert_sample_equal(out, sample_hex(rows[i][1]));
	}
}

static void other_rtcp_is_told_from_malformed_rtcp(UNUSED void **state)
{
	static const struct {
		const char *hex;
		int err;
	} rows[] = {
		{ "80c90001 0a0a0a0a", ENOMSG },
		{ "80cc0002 0a0a0a0a 4d435043", ENOMSG },
		{ "40cc0002" FROM_ANA, EBADMSG },
		{ "80630002" FROM_ANA, EBADMSG },
		{ "80cc0001" FROM_ANA, EBADMSG },
		{ "80ccffff" FROM_ANA, EBADMSG },
		{ "82cc0004" FROM_SERVER "04407369 703a6100", EBADMSG },
		{ "80cc0003" FROM_ANA "c8ffff00", EBADMSG },
	};

	for (size_t i = 0; i < ARRAY_LEN(rows); i++) {
		struct sample wire = sample_hex(rows[i].hex);
		struct sample out;

		assert_int_equal(parse_and_write(&wire, wire.len, &out), rows[i].err);
	}
}

static void a_datagram_may_hold_several_packets(UNUSED void **state)
{
	struct sample wire = sample_hex("80c90001 0a0a0a0a 94cc0002" FROM_ANA);
	struct floor_msg msg;
	size_t used;

	assert_true(rtcp_is_compound(wire.data, wire.len));
	assert_false(rtcp_is_compound(wire.data, wire.len - 4));
	assert_int_equal(floor_msg_parse(&msg, wire.data, wire.len, &used), ENOMSG);
	assert_int_equal(used, 8);
	assert_int_equal(floor_msg_parse(&msg, wire.data + 8, wire.len - 8, &used), 0);
	assert_int_equal(msg.type, FLOOR_RELEASE);
}

static void a_text_has_at_most_255_octets(UNUSED void **state)
{
	char name[256] = "";
	struct floor_msg msg = { .fields = FLOOR_HAS(GRANTED_PARTY),
				 .granted_party = { name, 255 } };

	assert_int_equal(written(&msg).len, 12 + 260);
	msg.granted_party.len++;
	assert_int_equal(written(&msg).len, 0);
}

static void the_rtp_payload_lies_between_the_extension_and_the_padding(UNUSED void **state)
{
	struct sample wire =
		sample_hex("b1e31234 00000140 0a0a0a0a 0c0c0c0c bede0001 10ff0000 f0440002");
	struct rtp_header header;
	uint8_t out[RTP_HEADER_LEN];

	assert_int_equal(rtp_parse(&header, wire.data, wire.len), 0);
	assert_int_equal(header.payload_at, 24);
	assert_int_equal(header.payload_len, 2);
	rtp_write(&header, out);
	assert_memory_equal(out, "\x80\xe3\x12\x34\0\0\x01\x40\x0a\x0a\x0a\x0a", sizeof(out));
	assert_int_equal(rtp_parse_sealed(&header, wire.data, wire.len), 0);
	assert_int_equal(header.payload_len, 4);
}

static void malformed_rtp_is_refused(UNUSED void **state)
{
	static const char *const rows[] = {
		"80630001 00000140 0a0a0a",        "40630001 00000140 0a0a0a0a f0",
		"80c80001 00000140 0a0a0a0a f0",   "82630001 00000140 0a0a0a0a 0c0c0c0c",
		"90630001 00000140 0a0a0a0a bede", "90630001 00000140 0a0a0a0a bede0002 00000000",
		"a0630001 00000140 0a0a0a0a f000", "a0630001 00000140 0a0a0a0a f003",
	};

	for (size_t i = 0; i < ARRAY_LEN(rows); i++) {
		struct sample wire = sample_hex(rows[i]);
		struct rtp_header header;

		assert_int_equal(rtp_parse(&header, wire.data, wire.len), EBADMSG);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_message_is_written_and_read_as_the_vector_says),
		cmocka_unit_test(a_message_that_is_cut_short_is_neither_read_nor_written),
		cmocka_unit_test(other_senders_variants_are_understood),
		cmocka_unit_test(other_rtcp_is_told_from_malformed_rtcp),
		cmocka_unit_test(a_datagram_may_hold_several_packets),
		cmocka_unit_test(a_text_has_at_most_255_octets),
		cmocka_unit_test(the_rtp_payload_lies_between_the_extension_and_the_padding),
		cmocka_unit_test(malformed_rtp_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
