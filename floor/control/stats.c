#include "floor/control/stats.h"

const char *const floor_stat_names[FLOOR_STAT_COUNT] = {
	[FLOOR_STAT_REQUESTED] = "requested", [FLOOR_STAT_GRANTED] = "granted",
	[FLOOR_STAT_DENIED] = "denied",       [FLOOR_STAT_QUEUED] = "queued",
	[FLOOR_STAT_RELEASED] = "released",   [FLOOR_STAT_REVOKED] = "revoked",
	[FLOOR_STAT_PREEMPTED] = "preempted", [FLOOR_STAT_TIMED_OUT] = "timed_out",
};
