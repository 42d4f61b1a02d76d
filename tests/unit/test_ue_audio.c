/* The payload formats and the RTCP reports. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>
#include <sndfile.h>

#include "lib/base/text.h"
#include "lib/wire/sdp_format.h"
#include "tools/ue/audio/amr_payload.h"
#include "tools/ue/audio/codec.h"
#include "tools/ue/audio/g711.h"
#include "tools/ue/media/reports.h"

static void mu_law_agrees_with_libsndfile(void **state UNUSED)
{
	SF_INFO info = { .samplerate = 8000,
			 .channels = 1,
			 .format = SF_FORMAT_RAW | SF_FORMAT_ULAW };
	FILE *file = tmpfile();
	SNDFILE *reference;
	int16_t samples[256];

	for (int code = 0; code < 256; code++)
		fputc(code, file);
	assert_int_equal(fseek(file, 0, SEEK_SET), 0);
	reference = sf_open_fd(fileno(file), SFM_READ, &info, false);
	assert_int_equal(sf_read_short(reference, samples, 256), 256);
	for (int code = 0; code < 256; code++) {
		assert_int_equal(ulaw_decode(code), samples[code]);
		assert_int_equal(ulaw_encode(samples[code]), samples[code] ? code : 0xff);
	}
	assert_int_equal(ulaw_encode(INT16_MIN), 0);
	sf_close(reference);
	fclose(file);
}

/* A comfort noise frame (type 9) has 40 bits. */
static void amr_frames_are_packed_both_ways(void **state UNUSED)
{
	static const uint8_t frame[AMR_FRAME_SIZE] = { 9 << 3 | 4, 0xff, 0, 0xff, 0, 0xff };
	static const uint8_t packed[2][7] = { { 0xf4, 0xff, 0xc0, 0x3f, 0xc0, 0x3f, 0xc0 },
					      { 0xf0, 0x4c, 0xff, 0, 0xff, 0, 0xff } };
	uint8_t payload[AMR_PAYLOAD_SIZE];
	struct amr_frames frames;

	for (int aligned = 0; aligned <= 1; aligned++) {
		assert_int_equal(amr_pack(payload, frame, aligned), 7);
		assert_memory_equal(payload, packed[aligned], 7);
		assert_int_equal(amr_unpack(&frames, payload, 7, aligned), 0);
		assert_memory_equal(frames.frame[0], frame, sizeof(frame));
		for (size_t len = 0; len < 10; len++)
			assert_int_equal(amr_unpack(&frames, payload, len, aligned),
					 len == 7 ? 0 : EBADMSG);
	}
}

static void any_payload_plays_as_long_as_it_claims_or_not_at_all(void **state UNUSED)
{
	int16_t sound[CODEC_DECODED_MAX];
	unsigned seed = 1;

	for (enum codec_kind kind = 0; kind < CODEC_KIND_COUNT; kind++) {
		struct codec_format format;
		struct codec *codec;
		int played = 0;

		assert_true(codec_format_from_sdp(&format, codec_offer(kind)));
		assert_int_equal(codec_new(&codec, &format), 0);
		for (int round = 0; round < 20000; round++) {
			size_t len = 1 + rand_r(&seed) % 100;
			uint8_t *payload = malloc(len);

			for (size_t i = 0; i < len; i++)
				payload[i] = rand_r(&seed);
			played += codec_payload_ms(codec, payload, len) > 0;
			assert_int_equal(codec_decode(codec, payload, len, sound) * 1000 /
						 AUDIO_RATE,
					 codec_payload_ms(codec, payload, len));
			free(payload);
		}
		assert_true(played > 10);
		codec_free(codec);
	}
}

static void the_encoder_keeps_to_the_mode_set(void **state UNUSED)
{
	struct sdp_format offered = { .number = 96,
				      .clock_rate = 16000,
				      .name = "amr-wb",
				      .rtpmap = "AMR-WB/16000",
				      .fmtp = "mode-set=0,2; octet-align=1" };
	static const int16_t silence[FRAME_SAMPLES];
	uint8_t payload[CODEC_ENCODED_MAX];
	struct codec_format format;
	struct codec *codec;

	sdp_format_interpret(&offered);
	assert_true(codec_format_from_sdp(&format, &offered));
	assert_int_equal(codec_new(&codec, &format), 0);
	assert_int_equal(codec_encode(codec, silence, payload), 2 + 32);
	assert_int_equal(payload[1] >> 3, 2);
	codec_free(codec);
	offered.fmtp = "octet-align=1;interleaving=4";
	sdp_format_interpret(&offered);
	assert_false(codec_format_from_sdp(&format, &offered));
}

static void a_report_tells_the_loss_and_the_jitter(void **state UNUSED)
{
	static const uint16_t sequences[] = { 65534, 65535, 1 };
	struct reports reports = { 0 };
	struct buf out = { 0 };
	char hex[128];

	for (size_t i = 0; i < ARRAY_LEN(sequences); i++)
		reports_count_received(&reports,
				       &(struct rtp_header){ .ssrc = 2, .sequence = sequences[i] },
				       i == 2 ? 160 : 0);
	reports_write(&reports, &out, 1, "ab", 0, 0);
	text_to_hex(hex, out.data, out.len);
	assert_string_equal(hex, "81c9000700000001"
				 "0000000240000001000100010000000a0000000000000000"
				 "81ca0003000000010102616200000000");
	buf_free(&out);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(mu_law_agrees_with_libsndfile),
		cmocka_unit_test(amr_frames_are_packed_both_ways),
		cmocka_unit_test(any_payload_plays_as_long_as_it_claims_or_not_at_all),
		cmocka_unit_test(the_encoder_keeps_to_the_mode_set),
		cmocka_unit_test(a_report_tells_the_loss_and_the_jitter),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
