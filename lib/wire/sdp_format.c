#include "lib/wire/sdp_format.h"

#include <ctype.h>
#include <inttypes.h>

#include "lib/base/text.h"
#include "lib/wire/span.h"

#define NAME_MAX_LEN 24
#define MODE_MAX 15

/* Empty if the format has no such parameter. */
static struct span parameter(const struct sdp_format *format, const char *name)
{
	struct span rest = span_of(format->fmtp ? format->fmtp : "");

	while (rest.len) {
		struct span value = span_cut(&rest, ';');

		if (span_is(span_trim(span_cut(&value, '=')), name))
			return span_trim(value);
	}
	return span_of("");
}

static bool is_named(const struct sdp_format *format, const char *name)
{
	return strcasecmp(format->name, name) == 0;
}

/* Opus says 2 whatever it carries (RFC 7587 7), and some peers leave that out. */
static uint8_t extra_channels_of(const struct sdp_format *format)
{
	struct span rest = span_of(format->rtpmap ? format->rtpmap : "");
	uint64_t channels;

	span_cut(&rest, '/');
	span_cut(&rest, '/');
	if (is_named(format, "opus") || !span_to_uint(rest, UINT8_MAX, &channels) || !channels)
		return 0;
	return (uint8_t)(channels - 1);
}

/* RFC 4867 8.3.1: an answer cannot change these. Each of the others implies octet alignment. */
static uint8_t packing_of(const struct sdp_format *format)
{
	uint8_t packing = 0;

	if (span_is(parameter(format, "crc"), "1"))
		packing |= SDP_WITH_CRC;
	if (span_is(parameter(format, "robust-sorting"), "1"))
		packing |= SDP_ROBUSTLY_SORTED;
	if (parameter(format, "interleaving").len)
		packing |= SDP_INTERLEAVED;
	if (packing || span_is(parameter(format, "octet-align"), "1"))
		packing |= SDP_OCTET_ALIGNED;
	return packing;
}

static uint16_t mode_set_of(const struct sdp_format *format)
{
	struct span rest = parameter(format, "mode-set");
	uint16_t modes = 0;
	uint64_t mode;

	while (rest.len) {
		if (span_to_uint(span_trim(span_cut(&rest, ',')), MODE_MAX, &mode))
			modes |= 1U << mode;
	}
	return modes;
}

void sdp_format_interpret(struct sdp_format *format)
{
	bool is_amr = is_named(format, "AMR") || is_named(format, "AMR-WB");

	format->extra_channels = extra_channels_of(format);
	format->packing = is_amr ? packing_of(format) : 0;
	format->mode_set = is_amr ? mode_set_of(format) : 0;
}

const char *sdp_format_id(const struct sdp_format *format, char out[SDP_FORMAT_ID_SIZE])
{
	text_format(out, SDP_FORMAT_ID_SIZE, "%.*s/%" PRIu32 "/%d/%d", NAME_MAX_LEN, format->name,
		    format->clock_rate, format->extra_channels + 1, format->packing);
	for (char *c = out; *c; c++)
		*c = (char)tolower((unsigned char)*c);
	return out;
}

bool sdp_same_format(const struct sdp_format *a, const struct sdp_format *b)
{
	return a->clock_rate == b->clock_rate && a->extra_channels == b->extra_channels &&
	       a->packing == b->packing && *a->name && is_named(a, b->name);
}
