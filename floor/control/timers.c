#include "floor/control/timers.h"

#include <stddef.h>

void floor_timers_init(struct floor *floor)
{
	floor->wake_ms = FLOOR_NEVER;
	floor_timer_stop_all(floor);
	TAILQ_INIT(&floor->running_t8);
}

static int64_t deadline_in(struct floor *floor, uint32_t ms)
{
	int64_t deadline_ms = floor->now_ms + ms;

	if (deadline_ms < floor->wake_ms)
		floor->wake_ms = deadline_ms;
	return deadline_ms;
}

void floor_timer_start(struct floor *floor, enum floor_timer timer, uint32_t ms)
{
	floor->deadline_ms[timer] = deadline_in(floor, ms);
}

void floor_timer_stop(struct floor *floor, enum floor_timer timer)
{
	floor->deadline_ms[timer] = FLOOR_NEVER;
}

void floor_timer_stop_all(struct floor *floor)
{
	for (enum floor_timer timer = 0; timer < TIMER_COUNT; timer++)
		floor_timer_stop(floor, timer);
}

bool floor_timer_runs(const struct floor *floor, enum floor_timer timer)
{
	return floor->deadline_ms[timer] != FLOOR_NEVER;
}

static bool t8_is_later(const struct floor_member *a, const struct floor_member *b)
{
	if (a->t8.deadline_ms != b->t8.deadline_ms)
		return a->t8.deadline_ms > b->t8.deadline_ms;
	return a->join_number > b->join_number;
}

/* Every T8 is equally long, so a new one passes only those started in the same millisecond. */
void floor_t8_start(struct floor *floor, struct floor_member *member)
{
	floor_t8_stop(floor, member);
	member->t8.runs = true;
	member->t8.deadline_ms = deadline_in(floor, floor->settings.t8_ms);

	struct floor_member *before = TAILQ_LAST(&floor->running_t8, floor_members);

	while (before && t8_is_later(before, member))
		before = TAILQ_PREV(before, floor_members, t8.link);
	if (before)
		TAILQ_INSERT_AFTER(&floor->running_t8, before, member, t8.link);
	else
		TAILQ_INSERT_HEAD(&floor->running_t8, member, t8.link);
}

void floor_t8_stop(struct floor *floor, struct floor_member *member)
{
	if (member->t8.runs)
		TAILQ_REMOVE(&floor->running_t8, member, t8.link);
	member->t8.runs = false;
}

bool floor_timers_take_due(struct floor *floor, struct floor_expiry *expiry)
{
	struct floor_member *member = TAILQ_FIRST(&floor->running_t8);
	enum floor_timer first = 0;

	for (enum floor_timer timer = 1; timer < TIMER_COUNT; timer++) {
		if (floor->deadline_ms[timer] < floor->deadline_ms[first])
			first = timer;
	}
	if (member && member->t8.deadline_ms >= floor->deadline_ms[first])
		member = NULL;
	floor->wake_ms = member ? member->t8.deadline_ms : floor->deadline_ms[first];
	if (floor->wake_ms > floor->now_ms)
		return false;
	if (member)
		floor_t8_stop(floor, member);
	else
		floor_timer_stop(floor, first);
	*expiry = (struct floor_expiry){ .t8_of = member, .timer = first };
	return true;
}
