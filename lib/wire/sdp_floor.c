/* a=fmtp:MCPTT (TS 24.380 12.1.2). */
#include <inttypes.h>

#include "lib/wire/sdp_attribute.h"

/* The grammar separates with ':'; the specification's own example, and real peers, with ';'. */
static struct span next_parameter(struct span *rest)
{
	for (size_t i = 0; i < rest->len; i++)
		if (rest->data[i] == ';' || rest->data[i] == ':')
			return span_cut(rest, rest->data[i]);
	return span_cut(rest, ';');
}

static const char *parse_ssrc(bool *present, uint32_t *ssrc, struct span value)
{
	uint64_t number;

	if (!span_to_uint(value, UINT32_MAX, &number))
		return "Bad SSRC in SDP floor parameters";
	*present = true;
	*ssrc = (uint32_t)number;
	return NULL;
}

static const char *parse_parameter(struct sdp_floor *floor, struct span name, struct span value)
{
	uint64_t priority;

	floor->queueing |= span_is(name, "mc_queueing");
	floor->granted |= span_is(name, "mc_granted");
	floor->implicit_request |= span_is(name, "mc_implicit_request");
	floor->no_floor_ctrl |= span_is(name, "mc_no_floor_ctrl");
	if (span_is(name, "mc_ssrc"))
		return parse_ssrc(&floor->has_ssrc, &floor->ssrc, value);
	if (span_is(name, "mc_floor_ssrc"))
		return parse_ssrc(&floor->has_floor_ssrc, &floor->floor_ssrc, value);
	if (span_is(name, "mc_priority")) {
		if (!span_to_uint(value, UINT8_MAX, &priority))
			return "Bad mc_priority in SDP";
		floor->has_priority = true;
		floor->priority = (uint8_t)priority;
	}
	return NULL;
}

const char *sdp_floor_parse(struct sdp_floor *floor, struct span parameters)
{
	const char *cause = NULL;

	while (parameters.len && !cause) {
		struct span value = next_parameter(&parameters);
		struct span name = span_cut(&value, '=');

		cause = parse_parameter(floor, span_trim(name), span_trim(value));
	}
	return cause;
}

void sdp_floor_write(struct buf *out, const struct sdp_floor *floor)
{
	const struct {
		const char *name;
		bool present;
		bool has_value;
		uint32_t value;
	} parameters[] = {
		{ "mc_queueing", floor->queueing, false, 0 },
		/* Its range is 1 to 255; without it the default priority applies. */
		{ "mc_priority", floor->has_priority && floor->priority > 0, true,
		  floor->priority },
		{ "mc_granted", floor->granted, false, 0 },
		{ "mc_implicit_request", floor->implicit_request, false, 0 },
		{ "mc_ssrc", floor->has_ssrc, true, floor->ssrc },
		{ "mc_floor_ssrc", floor->has_floor_ssrc, true, floor->floor_ssrc },
		{ "mc_no_floor_ctrl", floor->no_floor_ctrl, false, 0 },
	};
	bool started = false;

	for (size_t i = 0; i < ARRAY_LEN(parameters); i++) {
		if (!parameters[i].present)
			continue;
		buf_add_text(out, started ? ";" : "a=fmtp:MCPTT ");
		buf_add_text(out, parameters[i].name);
		if (parameters[i].has_value)
			buf_printf(out, "=%" PRIu32, parameters[i].value);
		started = true;
	}
	if (started)
		buf_add_text(out, "\r\n");
}
