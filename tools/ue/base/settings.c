#include "tools/ue/base/settings.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "lib/base/text.h"

#define DAY_S 86400
#define DAY_MS 86400000
#define MOST_SENDS 1000

#define SETTING(name, initial, max, meaning)                                                       \
	{                                                                                          \
		(#name), offsetof(struct settings, name), initial, max, meaning                    \
	}
#define TIMER(name, initial, meaning) SETTING(name, initial, DAY_MS, meaning)
#define COUNTER(name, initial, meaning) SETTING(name, initial, MOST_SENDS, meaning)

/* The least value of each is 1. */
static const struct setting {
	const char *name;
	size_t offset;
	int64_t initial;
	int64_t max;
	const char *meaning;
} table[] = {
	SETTING(jitter_ms, 60, 1000, "delay of the jitter buffer"),
	TIMER(rtcp_ms, 5000, "between RTCP reports"),

	SETTING(sip_t1_ms, 500, 4000,
		"SIP's round-trip estimate; a request fails after 64 times it"),
	SETTING(register_s, 600, DAY_S, "lifetime asked for in REGISTER and PUBLISH"),
	TIMER(retry_ms, 2000, "before registering or subscribing again after a failure"),
	SETTING(session_expires_s, 1800, DAY_S, "session interval asked for"),
	TIMER(keep_alive_ms, 15000, "between the packets that keep a call's ports open in a NAT"),
	TIMER(t100_ms, 500, "between Floor Releases"),
	COUNTER(c100, 3, "Floor Releases to send"),
	TIMER(t101_ms, 500, "between Floor Requests"),
	COUNTER(c101, 8, "Floor Requests to send"),
	TIMER(t103_ms, 4000, "without speech until the floor counts as free"),
	TIMER(t104_ms, 500, "between Floor Queue Position Requests"),
	COUNTER(c104, 3, "Floor Queue Position Requests to send"),

	TIMER(tfp1_ms, 40, "off-network: between SETUP REQUESTs"),
	COUNTER(cfp1, 20, "off-network: SETUP REQUESTs to send"),
	TIMER(tfp2_ms, 30000, "off-network: wait for the user to answer"),
	TIMER(tfp3_ms, 40, "off-network: between RELEASEs"),
	COUNTER(cfp3, 20, "off-network: RELEASEs to send"),
	TIMER(tfp4_ms, 40, "off-network: between ACCEPTs"),
	COUNTER(cfp4, 20, "off-network: ACCEPTs to send"),
	TIMER(tfp5_ms, 3600000, "off-network: longest call"),
	TIMER(tfp6_ms, 40, "off-network: between EMERGENCY CANCELs"),
	COUNTER(cfp6, 20, "off-network: EMERGENCY CANCELs to send"),
	TIMER(tfp7_ms, 1000, "off-network: remember a call that has ended"),
	TIMER(tfp8_ms, 180000, "off-network: until an emergency ends by itself"),
	TIMER(t201_ms, 40, "off-network: between Floor Requests"),
	COUNTER(c201, 3, "off-network: unanswered Floor Requests before taking the floor"),
	TIMER(t203_ms, 4000, "off-network: without speech until the floor counts as free"),
	TIMER(t204_ms, 80, "off-network: between Floor Queue Position Requests"),
	COUNTER(c204, 3, "off-network: Floor Queue Position Requests to send"),
	TIMER(t205_ms, 80, "off-network: between Floor Granted messages"),
	COUNTER(c205, 4, "off-network: Floor Granted messages to send"),
	TIMER(t206_ms, 27000, "off-network: talking until the warning"),
	TIMER(t207_ms, 3000, "off-network: from the warning to losing the floor"),
	TIMER(t230_ms, 600000, "off-network: silence that ends the call"),

	TIMER(announce_ms, 5000, "discovery: between announcements"),
	TIMER(lifetime_ms, 20000, "discovery: how long others keep our entry"),
	TIMER(request_ms, 100, "discovery: between requests"),
	COUNTER(requests, 8, "discovery: requests to send"),
};

static int64_t *value_of(struct settings *settings, const struct setting *setting)
{
	return (int64_t *)((char *)settings + setting->offset);
}

void settings_init(struct settings *settings)
{
	for (size_t i = 0; i < ARRAY_LEN(table); i++)
		*value_of(settings, &table[i]) = table[i].initial;
}

int settings_assign(struct settings *settings, const char *assignment, struct buf *error)
{
	size_t name_len = strcspn(assignment, "=");
	const char *text = assignment + name_len + (assignment[name_len] == '=');

	for (const struct setting *row = table; row < table + ARRAY_LEN(table); row++) {
		uint64_t value;

		if (strlen(row->name) != name_len || strncmp(row->name, assignment, name_len) != 0)
			continue;
		if (!text_to_uint(text, strlen(text), row->max, &value) || value == 0) {
			buf_printf(error, "%s takes a whole number from 1 to %" PRId64, row->name,
				   row->max);
			return EINVAL;
		}
		*value_of(settings, row) = value;
		return 0;
	}
	buf_printf(error, "there is no setting '%.*s'; --list-settings names them", (int)name_len,
		   assignment);
	return EINVAL;
}

void settings_describe(FILE *out)
{
	for (size_t i = 0; i < ARRAY_LEN(table); i++)
		fprintf(out, "%-18s %8" PRId64 "  %s\n", table[i].name, table[i].initial,
			table[i].meaning);
}
