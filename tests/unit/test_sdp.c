#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/wire/sdp.h"

#define SESSION "v=0\r\no=- 7 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
#define AUDIO SESSION "m=audio 4000 RTP/AVP 0\r\n"
#define SECURE_AUDIO SESSION "m=audio 4000 RTP/SAVP 0\r\n"
#define FLOOR SESSION "m=application 4002 udp MCPTT\r\n"
#define KEY_30 "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwd"
#define KEY_28 "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGw=="
#define CM "AES_CM_128_HMAC_SHA1_80"

static struct sdp *sdp;
static struct buf written;

static int clean_up(void **state UNUSED)
{
	sdp_free(sdp);
	sdp = NULL;
	buf_free(&written);
	return 0;
}

/* From a block of the exact size, so that ASan sees any read past the end. */
static const char *try_parse(const char *text, size_t len)
{
	char *exact = malloc(len + !len);

	assert_non_null(exact);
	memcpy(exact, text, len);
	clean_up(NULL);

	const char *cause = sdp_read(&sdp, exact, len);

	free(exact);
	return cause;
}

/* Every description that a test accepts must also survive being stored as text. */
static struct sdp_media *parse(const char *text)
{
	const char *cause = try_parse(text, strlen(text));
	struct buf again = { 0 };
	struct sdp *copy;

	assert_string_equal(cause ? cause : "", "");
	sdp_write(&written, sdp);
	assert_int_equal(sdp_copy(&copy, sdp), 0);
	sdp_write(&again, copy);
	assert_string_equal(buf_text(&again), buf_text(&written));
	sdp_free(copy);
	buf_free(&again);
	return sdp->media;
}

static void expect_cause(const char *text, const char *expected)
{
	const char *cause = try_parse(text, strlen(text));

	assert_string_equal(cause ? cause : "accepted", expected);
	assert_null(sdp);
}

static void expect_address(struct addr addr, const char *expected)
{
	char text[ADDR_TEXT_SIZE];

	assert_string_equal(addr_format(&addr, text), expected);
}

static void everything_kept_is_written_back(void **state UNUSED)
{
	static const char text[] =
		"v=0\r\n"
		"o=- 18446744073709551615 2 IN IP4 127.0.0.9\r\n"
		"s=-\r\n"
		"c=IN IP4 127.0.0.1\r\n"
		"b=CT:64\r\n"
		"t=0 0\r\n"
		"a=key-mgmt:mikey U2Vzc2lvbg==\r\n"
		"m=audio 4000 RTP/SAVPF 99 0\r\n"
		"i=speech\r\n"
		"b=AS:38\r\n"
		"b=RS:0\r\n"
		"a=rtpmap:99 AMR-WB/16000/1\r\n"
		"a=fmtp:99 mode-change-capability=2; max-red=0\r\n"
		"a=ptime:20\r\n"
		"a=maxptime:240\r\n"
		"a=rtcp:4007 IN IP4 127.0.0.2\r\n"
		"a=rtcp-mux\r\n"
		"a=ssrc:4294967295 cname:ana\r\n"
		"a=crypto:1 AEAD_AES_128_GCM inline:" KEY_28 "\r\n"
		"a=crypto:2 " CM " inline:" KEY_30 "|7:4\r\n"
		"a=key-mgmt:mikey TGluZQ==\r\n"
		"a=sendonly\r\n"
		"m=video 5000 RTP/AVP 96 97\r\n"
		"m=audio 0 RTP/AVP 8\r\n"
		"m=application 4002 udp MCPTT\r\n"
		"c=IN IP6 ::1\r\n"
		"a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_granted;"
		"mc_implicit_request;mc_ssrc=1;mc_floor_ssrc=2;mc_no_floor_ctrl\r\n";
	const struct sdp_media *media = parse(text);

	assert_string_equal(buf_text(&written), text);
	assert_int_equal(sdp->version, 2);
	assert_int_equal(sdp->media_count, 4);
	assert_ptr_equal(sdp_speech(sdp), &media[0]);
	assert_ptr_equal(sdp_floor(sdp), &media[3]);
	assert_true(media[0].secure && media[0].feedback && media[0].rtcp_mux);
	assert_int_equal(media[0].ssrc, UINT32_MAX);
	assert_int_equal(media[1].kind, SDP_OTHER);
	expect_address(media[0].address, "127.0.0.1:4000");
	expect_address(media[3].address, "[::1]:4002");
	assert_string_equal(sdp_key_mgmt(sdp, &media[0]), "mikey TGluZQ==");
	assert_string_equal(sdp_key_mgmt(sdp, &media[3]), "mikey U2Vzc2lvbg==");
}

static void payload_numbers_are_kept_and_unknown_attributes_passed_over(void **state UNUSED)
{
	const struct sdp_media *audio =
		parse(SESSION "m=audio 4000 RTP/AVP 0 114 115 8 0 120\r\n"
			      "a=imageattr:114 recv [x=[128:16:320],y=[96:16:240]]\r\n"
			      "a=fmtp:115 octet-align=1\r\n"
			      "a=rtpmap:114 AMR-WB/16000/1\r\n"
			      "a=rtpmap:115 AMR-WB/16000/1\r\n"
			      "a=rtpmap:101 telephone-event/8000\r\n"
			      "a=curr:qos local none\r\n");

	assert_int_equal(audio->format_count, 5);
	assert_string_equal(audio->formats[0].name, "PCMU");
	assert_int_equal(audio->formats[0].clock_rate, 8000);
	assert_null(audio->formats[0].rtpmap);
	assert_string_equal(sdp_find_format(audio, 8)->name, "PCMA");
	assert_string_equal(sdp_find_format(audio, 114)->name, "AMR-WB");
	assert_int_equal(sdp_find_format(audio, 114)->clock_rate, 16000);
	assert_null(sdp_find_format(audio, 114)->fmtp);
	assert_string_equal(sdp_find_format(audio, 115)->fmtp, "octet-align=1");
	assert_string_equal(sdp_find_format(audio, 120)->name, "");
	assert_null(sdp_find_format(audio, 101));
	assert_null(strstr(buf_text(&written), "imageattr"));
}

static void loose_layout_is_accepted(void **state UNUSED)
{
	const struct sdp_media *media = parse(
		"\r\nv=0\no=x 123456789012345678901234 5 IN IP4 ue.example.org \n\ns=\n"
		"m=audio  4000/1  rtp/avp  0 \nc=IN IP4 127.0.0.3\na=ptime:20.5\na=maxptime:x\n"
		"b=nonsense\nm=application 4002 UDP mcptt\nc=IN IP4 127.0.0.3");

	assert_int_equal(sdp->version, 5);
	assert_false(addr_is_set(&sdp->origin));
	expect_address(media[0].address, "127.0.0.3:4000");
	assert_int_equal(media[0].kind, SDP_AUDIO);
	assert_int_equal(media[0].ptime, 20);
	assert_int_equal(media[0].maxptime, 0);
	assert_int_equal(media[0].bandwidths.count, 0);
	assert_int_equal(media[1].kind, SDP_FLOOR);
}

static void speech_and_floor_lines_are_chosen(void **state UNUSED)
{
	parse(AUDIO "m=audio 0 RTP/AVP 0\r\ni=speech\r\nm=audio 4010 RTP/AVP 0\r\ni=speech\r\n");
	assert_ptr_equal(sdp_speech(sdp), &sdp->media[2]);
	parse(AUDIO "m=audio 4010 RTP/AVP 0\r\nm=application 0 udp MCPTT\r\n");
	assert_ptr_equal(sdp_speech(sdp), &sdp->media[0]);
	assert_null(sdp_floor(sdp));
	parse(SESSION "m=audio 9 UDP/TLS/RTP/SAVPF 0\r\nm=application 9 udp BFCP\r\n");
	assert_null(sdp_speech(sdp));
	assert_null(sdp_floor(sdp));
}

static void direction_and_hold(void **state UNUSED)
{
	const struct sdp_media *media =
		parse(SESSION "a=recvonly\r\nm=audio 4000 RTP/AVP 0\r\n"
			      "m=audio 4002 RTP/AVP 0\r\na=sendrecv\r\nc=IN IP4 0.0.0.0\r\n"
			      "m=audio 4004 RTP/AVP 0\r\na=inactive\r\nm=audio 0 RTP/AVP 0\r\n"
			      "m=audio 4006 RTP/AVP 0\r\na=sendrecv\r\n");
	const enum sdp_direction expected[] = { SDP_RECVONLY, SDP_SENDONLY, SDP_INACTIVE,
						SDP_INACTIVE, SDP_SENDRECV };

	for (size_t i = 0; i < ARRAY_LEN(expected); i++)
		assert_int_equal(sdp_direction_of(sdp_sends(&media[i]), sdp_receives(&media[i])),
				 expected[i]);
}

static void rtcp_address(void **state UNUSED)
{
	expect_address(sdp_rtcp_address(parse(AUDIO)), "127.0.0.1:4001");
	expect_address(sdp_rtcp_address(parse(AUDIO "a=rtcp:9\r\nc=IN IP6 ::1\r\n")), "[::1]:9");
	expect_address(sdp_rtcp_address(parse(AUDIO "a=rtcp:9 IN IP4 127.0.0.2")), "127.0.0.2:9");
	expect_address(sdp_rtcp_address(parse(AUDIO "a=rtcp:0 IN IP4 0.0.0.0")), "127.0.0.1:4001");
	expect_address(sdp_rtcp_address(parse(SESSION "m=audio 65535 RTP/AVP 0")), "");
}

static void floor_parameters(void **state UNUSED)
{
	struct sdp_floor floor =
		parse(FLOOR "a=fmtp:MCPTT mc_queueing:mc_priority=255:mc_granted")->floor;

	assert_true(floor.queueing && floor.granted && !floor.implicit_request);
	assert_int_equal(floor.priority, 255);
	floor = parse(FLOOR "a=fmtp:MCPTT mc_priority=0; mc_new=x ; mc_implicit_request;")->floor;
	assert_true(floor.has_priority && floor.implicit_request && !floor.queueing);
	assert_int_equal(floor.priority, 0);
	floor = parse(FLOOR "a=fmtp:MCPTT mc_no_floor_ctrl;mc_floor_ssrc=305419896")->floor;
	assert_true(floor.no_floor_ctrl && floor.has_floor_ssrc && !floor.has_ssrc);
	assert_int_equal(floor.floor_ssrc, 0x12345678);
	assert_false(parse(FLOOR "a=fmtp:other mc_granted")->floor.granted);
	assert_string_equal(buf_text(&written), FLOOR);
}

static void sdes_keys_are_decoded(void **state UNUSED)
{
	const struct sdp_media *audio =
		parse(SECURE_AUDIO "a=crypto:1 " CM " inline:" KEY_30 "|2^31|258:2 WSH=128 -X\r\n"
				   "a=crypto:7 AEAD_AES_128_GCM inline:" KEY_28 "|2^20\r\n");

	assert_int_equal(audio->crypto_count, 2);
	assert_int_equal(audio->crypto[0].suite, SDP_AES_CM_128_HMAC_SHA1_80);
	assert_int_equal(audio->crypto[0].mki, 258);
	assert_int_equal(audio->crypto[0].mki_len, 2);
	assert_int_equal(audio->crypto[1].suite, SDP_AEAD_AES_128_GCM);
	assert_int_equal(audio->crypto[1].tag, 7);
	assert_int_equal(audio->crypto[1].mki_len, 0);
	for (size_t i = 0; i < 30; i++) {
		assert_int_equal(audio->crypto[0].key_salt[i], i);
		assert_int_equal(audio->crypto[1].key_salt[i], i < 28 ? i : 0);
	}
}

static void sdes_that_cannot_be_honoured_is_marked(void **state UNUSED)
{
	static const char *const lines[] = {
		SECURE_AUDIO "a=crypto:3 AES_CM_128_HMAC_SHA1_32 inline:" KEY_30,
		SECURE_AUDIO "a=crypto:3 " CM " inline:" KEY_28,
		SECURE_AUDIO "a=crypto:3 AEAD_AES_128_GCM inline:" KEY_30,
		SECURE_AUDIO "a=crypto:3 " CM " inline:" KEY_30 KEY_30,
		SECURE_AUDIO "a=crypto:3 " CM " inline:" KEY_30 " UNENCRYPTED_SRTP",
		SECURE_AUDIO "a=crypto:3 " CM " inline:" KEY_30 " KDR=4",
		SECURE_AUDIO "a=crypto:3 " CM " inline:" KEY_30 "|1:4;inline:" KEY_30 "|2:4",
		SECURE_AUDIO "a=crypto:3 " CM " inline:" KEY_30 "|1:32",
		SECURE_AUDIO "a=crypto:3 " CM " inline:" KEY_30 "|256:1",
		SECURE_AUDIO "a=crypto:3 " CM " uri:" KEY_30,
		SECURE_AUDIO "a=crypto:3",
	};

	for (size_t i = 0; i < ARRAY_LEN(lines); i++) {
		const struct sdp_media *audio = parse(lines[i]);

		assert_int_equal(audio->crypto_count, 1);
		assert_int_equal(audio->crypto[0].tag, 3);
		assert_int_equal(audio->crypto[0].suite, SDP_SUITE_UNSUPPORTED);
		assert_null(strstr(buf_text(&written), "crypto"));
	}
}

static void a_usable_suite_is_found_after_many_others(void **state UNUSED)
{
	struct buf text = { 0 };

	buf_add_text(&text, SECURE_AUDIO);
	for (int tag = 1; tag <= 20; tag++)
		buf_printf(&text, "a=crypto:%d %s inline:" KEY_30 "\r\n", tag,
			   tag == 12 ? CM : "F8_128_HMAC_SHA1_80");
	parse(buf_text(&text));
	assert_non_null(strstr(buf_text(&written), "a=crypto:12 " CM));
	buf_free(&text);
}

static void mikey_is_preferred_among_key_protocols(void **state UNUSED)
{
	assert_string_equal(
		parse(AUDIO "a=key-mgmt:x QQ==\r\na=key-mgmt:mikey Qg==\r\na=key-mgmt:mikey Qw==")
			->key_mgmt,
		"mikey Qg==");
}

static void an_answer_rejects_lines_in_place(void **state UNUSED)
{
	const struct sdp_media *offered =
		parse(SESSION "m=video 5000/2 RTP/AVP 96\r\nc=IN IP4 224.2.1.1/127\r\n"
			      "m=audio 4000 RTP/SAVP 8 0\r\nm=application 4002 udp MCPTT\r\n"
			      "m=audio 0 RTP/AVP\r\nc=IN IP4 gone.example.org\r\na=rtpmap:0 ?\r\n");
	struct sdp_media lines[4];
	struct sdp answer = { .session_id = 7, .version = 1, .media = lines, .media_count = 4 };

	for (size_t i = 0; i < ARRAY_LEN(lines); i++)
		lines[i] = sdp_rejection(&offered[i]);
	assert_int_equal(addr_parse_host(&answer.origin, "127.0.0.1", 0), 0);
	buf_free(&written);
	sdp_write(&written, &answer);
	assert_string_equal(buf_text(&written),
			    SESSION "m=video 0 RTP/AVP 96\r\nm=audio 0 RTP/SAVP 8\r\n"
				    "m=application 0 udp MCPTT\r\nm=audio 0 RTP/AVP 0\r\n");
}

static void a_copy_outlives_its_source(void **state UNUSED)
{
	struct sdp *copy;

	parse(AUDIO "a=fmtp:0 x=1");
	assert_int_equal(sdp_copy(&copy, sdp), 0);
	sdp->media[0].formats[0].number = 200;
	assert_int_equal(sdp_copy(&copy, sdp), EINVAL);
	clean_up(NULL);
	assert_string_equal(copy->media[0].formats[0].fmtp, "x=1");
	sdp_free(copy);
}

static void faults_are_named(void **state UNUSED)
{
	static const char *const cases[][2] = {
		{ "", "SDP is empty" },
		{ "v=1\r\n", "SDP does not start with v=0" },
		{ "v=0\r\ns=-\r\n", "SDP has no origin line" },
		{ "v=0\r\no=- 1\r\n", "Bad SDP origin line" },
		{ SESSION SESSION, "Bad SDP origin line" },
		{ SESSION "hello\r\n", "Bad SDP line" },
		{ AUDIO "a=fmtp:0 x\rm=audio 9 RTP/AVP 0\r\n", "Bad SDP line" },
		/* sofia-sip 1.12.11 never returns from the first, and accepts the second. */
		{ SESSION "m=application 1234 udp MCPTT ,x\r\n", "Bad SDP media line" },
		{ SESSION "m=audio 70000 RTP/AVP 0\r\n", "Bad SDP port" },
		{ SESSION "m=audio -1 RTP/AVP 0\r\n", "Bad SDP port" },
		{ SESSION "m=audio 4000/2 RTP/AVP 0\r\n", "SDP port range is not supported" },
		{ SESSION "m=audio 4000 RTP/AVP\r\n", "Bad SDP media line" },
		{ SESSION "m=audio 4000 RTP/AVP 128\r\n", "Bad SDP payload type" },
		{ SESSION "m=audio 4000 RTP/AVP PCMU\r\n", "Bad SDP payload type" },
		{ "v=0\r\no=- 1 1 IN IP4 ::1\r\nm=audio 1 RTP/AVP 0",
		  "SDP has no connection address" },
		{ AUDIO "c=IN IP4 ue.example.org\r\n", "SDP address is not numeric" },
		{ FLOOR "c=IN IP4 224.2.1.1/127\r\n", "SDP address is multicast" },
		{ AUDIO "c=IN IP6 ff02::1\r\n", "SDP address is multicast" },
		{ AUDIO "c=IN IP6 ::ffff:224.2.1.1\r\n", "SDP address is multicast" },
		{ AUDIO "c=ATM NSAP 47\r\n", "SDP address is not IN IP4 or IN IP6" },
		{ AUDIO "a=rtcp:65536\r\n", "Bad SDP rtcp port" },
		{ AUDIO "a=rtcp:9 IN IP4 255.255.255.255\r\n", "SDP address is multicast" },
		{ AUDIO "a=rtpmap:0 PCMU\r\n", "Bad SDP rtpmap" },
		{ AUDIO "a=ssrc:4294967296 cname:x\r\n", "Bad SDP ssrc" },
		{ AUDIO "a=crypto:x\r\n", "Bad SDP crypto tag" },
		{ FLOOR "a=fmtp:MCPTT mc_priority=256\r\n", "Bad mc_priority in SDP" },
		{ FLOOR "a=fmtp:MCPTT mc_ssrc\r\n", "Bad SSRC in SDP floor parameters" },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++)
		expect_cause(cases[i][0], cases[i][1]);
	assert_string_equal(try_parse(AUDIO, sizeof(AUDIO)), "NUL in SDP");
}

static void limits_hold_on_both_sides(void **state UNUSED)
{
	struct buf text = { 0 };

	buf_add_text(&text, SESSION);
	for (int line = 0; line < SDP_MAX_MEDIA; line++) {
		buf_add_text(&text, "\r\nm=audio 4000 RTP/AVP");
		for (int number = 0; number < SDP_MAX_FORMATS; number++)
			buf_printf(&text, " %d", number);
	}
	parse(buf_text(&text));
	buf_add_text(&text, " 127");
	expect_cause(buf_text(&text), "Too many SDP formats");
	buf_add_text(&text, "\r\nm=audio 4000 RTP/AVP 0");
	expect_cause(buf_text(&text), "Too many SDP media lines");
	buf_free(&text);

	buf_printf(&text, AUDIO "a=key-mgmt:mikey %0*d", SDP_MAX_KEPT_BYTES - 100, 0);
	parse(buf_text(&text));
	buf_printf(&text, "%0100d", 0);
	expect_cause(buf_text(&text), "SDP attributes are too long");
	buf_free(&text);

	buf_printf(&text, AUDIO "a=%0*d", (int)(SDP_MAX_BYTES - strlen(AUDIO "a=")), 0);
	parse(buf_text(&text));
	buf_add_text(&text, "0");
	expect_cause(buf_text(&text), "SDP is too large");
	buf_free(&text);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(everything_kept_is_written_back),
		cmocka_unit_test(payload_numbers_are_kept_and_unknown_attributes_passed_over),
		cmocka_unit_test(loose_layout_is_accepted),
		cmocka_unit_test(speech_and_floor_lines_are_chosen),
		cmocka_unit_test(direction_and_hold),
		cmocka_unit_test(rtcp_address),
		cmocka_unit_test(floor_parameters),
		cmocka_unit_test(sdes_keys_are_decoded),
		cmocka_unit_test(sdes_that_cannot_be_honoured_is_marked),
		cmocka_unit_test(a_usable_suite_is_found_after_many_others),
		cmocka_unit_test(mikey_is_preferred_among_key_protocols),
		cmocka_unit_test(an_answer_rejects_lines_in_place),
		cmocka_unit_test(a_copy_outlives_its_source),
		cmocka_unit_test(faults_are_named),
		cmocka_unit_test(limits_hold_on_both_sides),
	};

	return cmocka_run_group_tests(tests, NULL, clean_up);
}
