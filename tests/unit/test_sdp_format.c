#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "lib/wire/sdp_format.h"

static struct sdp_format format_of(const char *name, const char *rtpmap, const char *fmtp)
{
	struct sdp_format format = {
		.number = 96, .clock_rate = 16000, .name = name, .rtpmap = rtpmap, .fmtp = fmtp
	};

	sdp_format_interpret(&format);
	return format;
}

/* The IDs are in stored calls, so they must not change. */
static void the_id_has_codec_rate_channels_and_packing(void **state UNUSED)
{
	static const char *const cases[][4] = {
		{ "AMR-WB", "AMR-WB/16000", NULL, "amr-wb/16000/1/0" },
		{ "amr-wb", "amr-wb/16000/1", "octet-align=0;mode-set=1", "amr-wb/16000/1/0" },
		{ "AMR-WB", "AMR-WB/16000", "x-octet-align=1;octet-align", "amr-wb/16000/1/0" },
		{ "AMR-WB", "AMR-WB/16000", "max-red=0; Octet-Align = 1 ;", "amr-wb/16000/1/1" },
		{ "AMR-WB", "AMR-WB/16000", "crc=1", "amr-wb/16000/1/3" },
		{ "AMR-WB", "AMR-WB/16000", "robust-sorting=1;crc=0", "amr-wb/16000/1/5" },
		{ "AMR", "AMR/16000/2", "interleaving=30", "amr/16000/2/9" },
		{ "opus", "opus/16000/2", "octet-align=1", "opus/16000/1/0" },
	};
	char id[SDP_FORMAT_ID_SIZE];

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		struct sdp_format format = format_of(cases[i][0], cases[i][1], cases[i][2]);

		assert_string_equal(sdp_format_id(&format, id), cases[i][3]);
		for (size_t k = 0; k < ARRAY_LEN(cases); k++) {
			struct sdp_format other = format_of(cases[k][0], cases[k][1], cases[k][2]);

			assert_int_equal(sdp_same_format(&format, &other),
					 strcmp(cases[i][3], cases[k][3]) == 0);
		}
	}
}

static void an_unknown_format_is_like_no_other(void **state UNUSED)
{
	struct sdp_format unknown = format_of("", NULL, NULL);

	assert_false(sdp_same_format(&unknown, &unknown));
}

static void a_mode_set_is_read_in_any_order(void **state UNUSED)
{
	assert_int_equal(format_of("AMR-WB", NULL, "mode-set=8, 0,2,99,x").mode_set, 0x105);
	assert_int_equal(format_of("AMR-WB", NULL, "octet-align=1").mode_set, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_id_has_codec_rate_channels_and_packing),
		cmocka_unit_test(an_unknown_format_is_like_no_other),
		cmocka_unit_test(a_mode_set_is_read_in_any_order),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
