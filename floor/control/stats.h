/* The events that a floor counts. */
#ifndef FLOOR_CONTROL_STATS_H
#define FLOOR_CONTROL_STATS_H

enum floor_stat {
	FLOOR_STAT_REQUESTED,
	FLOOR_STAT_GRANTED,
	FLOOR_STAT_DENIED,
	FLOOR_STAT_QUEUED,
	FLOOR_STAT_RELEASED,
	FLOOR_STAT_REVOKED,
	FLOOR_STAT_PREEMPTED,
	FLOOR_STAT_TIMED_OUT, /* T1 or T3 ended the burst */
	FLOOR_STAT_COUNT
};

extern const char *const floor_stat_names[FLOOR_STAT_COUNT];

#endif
