/*
 * What each member of the floor rig knows from the messages that it has sent and received, and
 * the invariants over that. It keeps its own account of who waits, to judge the queue by.
 */
#ifndef TESTS_UNIT_FLOOR_VIEWS_H
#define TESTS_UNIT_FLOOR_VIEWS_H

#include "tests/unit/floor_rig.h"

struct member_view {
	bool joined;
	bool granted;
	int64_t revoked_ms;  /* when its grant was first revoked, or 0 */
	int64_t released_ms; /* when it gave up a floor that it had */

	bool was_told;
	int talker; /* by its last Floor Taken, Idle or Granted */
	bool has_sequence;
	uint16_t sequence;

	unsigned requests;
	bool waits;
	uint8_t priority;
	uint64_t arrival;
	bool asked_position;
	bool position_is_new;
	uint8_t position;
};

struct floor_views {
	int seed; /* for the message of a failure */
	struct member_view of[RIG_MEMBERS_MAX];
	uint64_t arrivals;
};

extern struct floor_views views;

#define REQUIRE(condition)                                                                         \
	do {                                                                                       \
		if (!(condition))                                                                  \
			fail_msg("seed %d of %d members: not %s, after: %s", views.seed, rig.size, \
				 #condition, rig.said);                                            \
	} while (0)

/* After rig_reset, and before the start. */
void views_reset(int seed);
int views_count_joined(void);
bool views_is_locked_out(int who);
/* The member that believes it has the floor, or NOBODY. */
int views_talker(void);

/* Call each of these before the rig is given the same. */
void views_note_message(int who, const struct floor_msg *msg);
void views_note_emergency(int who, bool emergency);
void views_note_upgrade(int who);

/* After each input. */
void views_check(void);

#endif
