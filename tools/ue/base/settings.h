/* Timers and counters, by their names in TS 24.379 and TS 24.380 where they have one. */
#ifndef TOOLS_UE_BASE_SETTINGS_H
#define TOOLS_UE_BASE_SETTINGS_H

#include <stdint.h>
#include <stdio.h>

#include "lib/base/buf.h"

struct settings {
	int64_t jitter_ms, rtcp_ms;
	int64_t sip_t1_ms, register_s, retry_ms, session_expires_s, keep_alive_ms;
	int64_t t100_ms, c100, t101_ms, c101, t103_ms, t104_ms, c104;
	int64_t tfp1_ms, cfp1, tfp2_ms, tfp3_ms, cfp3, tfp4_ms, cfp4, tfp5_ms, tfp6_ms, cfp6;
	int64_t tfp7_ms, tfp8_ms;
	int64_t t201_ms, c201, t203_ms, t204_ms, c204, t205_ms, c205, t206_ms, t207_ms, t230_ms;
	int64_t announce_ms, lifetime_ms, request_ms, requests;
};

void settings_init(struct settings *settings);
/* Takes NAME=VALUE. Returns 0, or EINVAL with the reason in `error`. */
int settings_assign(struct settings *settings, const char *assignment, struct buf *error);
void settings_describe(FILE *out);

#endif
