#include <stdlib.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "lib/wire/base64.h"
#include "lib/wire/mikey.h"
#include "tests/unit/lab_keys.h"

/* The header from its PRF on. A payload has its own type where the next one's belongs. */
#define HEADER "01 2abcdef0 0001"
#define TIME "05 00 ee000000 80000000"
#define RAND "0b 10 00112233445566778899aabbccddeeff"
#define FROM "0e 01 01 0007 7369703a614062"
#define TO "0e 02 01 0007 7369703a734062"
#define FROM_UID "0e 08 01 0020 00112233445566778899aabbccddeeff00112233445566778899aabbccddeeff"
#define TO_UID "0e 09 01 0020 00112233445566778899aabbccddeeff00112233445566778899aabbccddeeff"
#define SAKKE "1a 01 02 0111"

static struct mikey_message message;
static struct buf built;

static int clean_up(void **state UNUSED)
{
	buf_free(&built);
	return 0;
}

static void add_hex(const char *hex)
{
	uint8_t octets[512];

	buf_add(&built, octets, keys_octets(octets, sizeof(octets), hex));
}

static void add_filler(size_t len)
{
	while (len--)
		add_hex("5a");
}

/* From a block of the exact size, so that ASan sees any read past the end. */
static const char *parse_first(size_t len)
{
	char *exact = malloc(len + !len);

	assert_non_null(exact);
	memcpy(exact, built.data, len);

	const char *cause = mikey_parse(&message, exact, len);

	free(exact);
	return cause ? cause : "accepted";
}

static const char *parse_list(const char *const *payloads)
{
	size_t next_at = 2;

	buf_free(&built);
	add_hex("011a00");
	add_hex(payloads[0]);
	while (*++payloads) {
		keys_octets((uint8_t *)built.data + next_at, 1,
			    (char[]){ (*payloads)[0], (*payloads)[1], '\0' });
		next_at = built.len;
		add_hex("00");
		add_hex(*payloads + 2);
		if (strncmp(*payloads, "1a", 2) == 0)
			add_filler(MIKEY_SAKKE_LEN);
	}
	built.data[next_at] = 4;
	add_hex("2081");
	add_filler(MIKEY_SIGNATURE_LEN);
	return parse_first(built.len);
}

#define PARSE(...) parse_list((const char *const[]){ __VA_ARGS__, NULL })
#define WITH(...) PARSE(HEADER, TIME, RAND, FROM, TO, __VA_ARGS__, SAKKE)

static void every_field_is_read(void **state UNUSED)
{
	assert_string_equal(WITH("0e 06 01 0002 6b31", "0e 07 01 0002 6b32"), "accepted");
	assert_int_equal(message.key_id, 0x2abcdef0);
	assert_int_equal(message.time_s, 0xee000000);
	assert_int_equal(message.rand_len, 16);
	assert_int_equal(message.rand[15], 0xff);
	assert_string_equal(message.initiator.uri, "sip:a@b");
	assert_string_equal(message.responder.uri, "sip:s@b");
	assert_string_equal(message.initiator.kms, "k1");
	assert_string_equal(message.responder.kms, "k2");
	assert_int_equal(message.sakke[MIKEY_SAKKE_LEN - 1], 0x5a);
}

static void writing_gives_the_same_layout(void **state UNUSED)
{
	struct buf out = { 0 };

	assert_string_equal(PARSE(HEADER, "05 00 ee000000 00000000", RAND, FROM, TO_UID,
				  "0e 06 01 0002 6b31", SAKKE),
			    "accepted");
	assert_false(message.initiator.hidden);
	assert_true(message.responder.hidden);
	mikey_write(&out, &message);
	assert_int_equal(out.len, built.len - MIKEY_SIGNATURE_LEN);
	assert_memory_equal(out.data, built.data, out.len);
	buf_free(&out);
}

static void forms_of_other_senders(void **state UNUSED)
{
	assert_string_equal(PARSE(HEADER, SAKKE, TO, RAND, FROM, TIME), "accepted");
	assert_string_equal(PARSE("01 2abcdef0 0200 000000000100000000 000000000200000000", TIME,
				  RAND, FROM, TO, SAKKE),
			    "accepted");
	assert_string_equal(PARSE("81 2abcdef0 0102 06 00 81 00 0002 abcd 04 2abcdef0", TIME, RAND,
				  FROM, TO, SAKKE),
			    "accepted");
	assert_string_equal(PARSE(HEADER, "05 03 ee000000", RAND, FROM, TO, SAKKE), "accepted");
	assert_string_equal(WITH("15 07 0003 010203", "0e 03 01 0001 78"), "accepted");
	assert_string_equal(WITH("0a 00 00 000f 000106 010110 04010c 120104 140110"), "accepted");
}

static void time_goes_on_after_2036(void **state UNUSED)
{
	assert_string_equal(PARSE(HEADER, "05 00 00000000 00000000", RAND, FROM, TO, SAKKE),
			    "accepted");
	assert_int_equal(message.time_s, INT64_C(1) << 32);
}

static void each_required_payload_comes_once(void **state UNUSED)
{
	const char *const required[] = { TIME, RAND, FROM, TO, SAKKE };

	for (size_t i = 0; i < ARRAY_LEN(required); i++) {
		const char *without[] = { HEADER, TIME, RAND, FROM, TO, SAKKE, NULL };

		without[i + 1] = "15 07 0000";
		assert_string_equal(parse_list(without), "MIKEY message lacks a required payload");
		assert_string_equal(WITH(required[i]), "Repeated MIKEY payload");
	}
	assert_string_equal(WITH(FROM_UID), "Repeated MIKEY payload");
}

static void faults_are_named(void **state UNUSED)
{
	assert_string_equal(PARSE("00 2abcdef0 0001"), "MIKEY PRF is not HMAC-SHA-256");
	assert_string_equal(PARSE("01 2abcdef0 0003"), "Unknown MIKEY CS ID map");
	assert_string_equal(PARSE(HEADER, "05 02 00000001"), "MIKEY timestamp is not NTP-UTC");
	assert_string_equal(PARSE(HEADER, "0b 02 0102"), "MIKEY RAND is too short");
	assert_string_equal(PARSE(HEADER, "0e 01 01 0003 610062"), "Bad MIKEY identity");
	assert_string_equal(PARSE(HEADER, "0e 08 01 0002 0011"), "Bad MIKEY identity");
	assert_string_equal(PARSE(HEADER, "1a 02 02 0111"), "SAKKE data is not of parameter set 1");
	assert_string_equal(PARSE(HEADER, "1a 01 01 0111"),
			    "SAKKE identity scheme is not the 3GPP UID");
	assert_string_equal(WITH("0a 00 00 0003 000101"), "MIKEY policy is not AEAD_AES_128_GCM");
	assert_string_equal(WITH("63 00"), "Unknown MIKEY payload");
	assert_string_equal(WITH("00"), "MIKEY message is not signed");
}

static void the_length_is_exact(void **state UNUSED)
{
	assert_string_equal(WITH("0a 00 00 0003 000106"), "accepted");
	for (size_t len = 0; len < built.len; len++)
		assert_string_equal(parse_first(len), "MIKEY message is cut short");
	add_filler(1);
	assert_string_equal(parse_first(built.len), "Data after the MIKEY signature");
	add_filler(MIKEY_MAX_BYTES);
	assert_string_equal(parse_first(built.len), "MIKEY message is too large");
}

static void three_wrappings(void **state UNUSED)
{
	uint8_t out[MIKEY_MAX_BYTES];
	struct buf text = { 0 };
	size_t len;

	assert_string_equal(PARSE(HEADER, TIME, RAND, FROM, TO, SAKKE), "accepted");
	buf_add_text(&text, "mikey ");
	base64_write(&text, built.data, built.len);
	assert_int_equal(mikey_key_id(text.data), 0x2abcdef0);
	buf_add_text(&text, "\r\n");

	const struct buf forms[] = { built, text, { .data = text.data + 6, .len = text.len - 6 } };

	for (size_t i = 0; i < ARRAY_LEN(forms); i++) {
		memset(out, 0, sizeof(out));
		assert_null(mikey_unwrap(out, &len, forms[i].data, forms[i].len));
		assert_int_equal(len, built.len);
		assert_memory_equal(out, built.data, len);
	}
	assert_non_null(mikey_unwrap(out, &len, "mikey ???", 9));
	add_filler(MIKEY_MAX_BYTES);
	assert_non_null(mikey_unwrap(out, &len, built.data, built.len));
	buf_free(&text);
}

static void no_key_id_in_other_key_management(void **state UNUSED)
{
	assert_int_equal(mikey_key_id("mikey ARoFARI0Vng="), 0x12345678);
	assert_int_equal(mikey_key_id("mikey AQAFARI0Vng="), 0); /* a pre-shared key */
	assert_int_equal(mikey_key_id("mikey ARoFARI0"), 0);
	assert_int_equal(mikey_key_id("other ARoFARI0Vng="), 0);
	assert_int_equal(mikey_key_id(""), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_field_is_read),
		cmocka_unit_test(writing_gives_the_same_layout),
		cmocka_unit_test(forms_of_other_senders),
		cmocka_unit_test(time_goes_on_after_2036),
		cmocka_unit_test(each_required_payload_comes_once),
		cmocka_unit_test(faults_are_named),
		cmocka_unit_test(the_length_is_exact),
		cmocka_unit_test(three_wrappings),
		cmocka_unit_test(no_key_id_in_other_key_management),
	};

	return cmocka_run_group_tests(tests, NULL, clean_up);
}
