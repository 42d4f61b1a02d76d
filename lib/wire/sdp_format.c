#include "lib/wire/sdp_format.h"

#include <ctype.h>
#include <inttypes.h>

#include "lib/base/text.h"

#define NAME_MAX_LEN 24
#define CHANNELS_MAX 255

struct span sdp_format_parameter(const struct sdp_format *format, const char *name)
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
static unsigned channels_of(const struct sdp_format *format)
{
	struct span rest = span_of(format->rtpmap ? format->rtpmap : "");
	uint64_t channels;

	span_cut(&rest, '/');
	span_cut(&rest, '/');
	if (is_named(format, "opus") || !span_to_uint(rest, CHANNELS_MAX, &channels))
		return 1;
	return (unsigned)channels;
}

/* RFC 4867 8.3.1: an answer cannot change these. Each of the last three implies the first. */
static const char *packing_of(const struct sdp_format *format, char out[sizeof("/ocri")])
{
	if (!is_named(format, "AMR") && !is_named(format, "AMR-WB"))
		return "";

	bool crc = span_is(sdp_format_parameter(format, "crc"), "1");
	bool sorted = span_is(sdp_format_parameter(format, "robust-sorting"), "1");
	bool interleaved = sdp_format_parameter(format, "interleaving").len > 0;

	if (!crc && !sorted && !interleaved &&
	    !span_is(sdp_format_parameter(format, "octet-align"), "1"))
		return "";
	text_format(out, sizeof("/ocri"), "/o%s%s%s", crc ? "c" : "", sorted ? "r" : "",
		    interleaved ? "i" : "");
	return out;
}

const char *sdp_format_id(const struct sdp_format *format, char out[SDP_FORMAT_ID_SIZE])
{
	char packing[sizeof("/ocri")];

	text_format(out, SDP_FORMAT_ID_SIZE, "%.*s/%" PRIu32 "/%u%s", NAME_MAX_LEN, format->name,
		    format->clock_rate, channels_of(format), packing_of(format, packing));
	for (char *c = out; *c; c++)
		*c = (char)tolower((unsigned char)*c);
	return out;
}

bool sdp_same_format(const struct sdp_format *a, const struct sdp_format *b)
{
	char id_a[SDP_FORMAT_ID_SIZE];
	char id_b[SDP_FORMAT_ID_SIZE];

	return *a->name && is_named(a, b->name) &&
	       strcmp(sdp_format_id(a, id_a), sdp_format_id(b, id_b)) == 0;
}
