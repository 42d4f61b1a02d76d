/*
 * The general machine's timers, and a T8 for each member. They run from floor->now_ms. Private to
 * floor/control.
 */
#ifndef FLOOR_CONTROL_TIMERS_H
#define FLOOR_CONTROL_TIMERS_H

#include "floor/control/state.h"

void floor_timers_init(struct floor *floor);

void floor_timer_start(struct floor *floor, enum floor_timer timer, uint32_t ms);
void floor_timer_stop(struct floor *floor, enum floor_timer timer);
void floor_timer_stop_all(struct floor *floor); /* but no T8 */
bool floor_timer_runs(const struct floor *floor, enum floor_timer timer);

void floor_t8_start(struct floor *floor, struct floor_member *member);
void floor_t8_stop(struct floor *floor, struct floor_member *member);

struct floor_expiry {
	struct floor_member *t8_of; /* NULL for one of the general machine's */
	enum floor_timer timer;
};

/* Stops the earliest timer that is due. If none is, sets floor->wake_ms and returns false. */
bool floor_timers_take_due(struct floor *floor, struct floor_expiry *expiry);

#endif
