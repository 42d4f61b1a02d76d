/*
 * The active floor request queue (TS 24.380 6.3.5.4.4): by rank, then by floor priority, then by
 * arrival. A member has at most one place, so the queue is never full. Private to floor/control.
 */
#ifndef FLOOR_CONTROL_QUEUE_H
#define FLOOR_CONTROL_QUEUE_H

#include "floor/control/state.h"

/* The class of an effective priority (4.1.1.4). A request pre-empts a talker of a lower rank. */
enum floor_rank {
	FLOOR_RANK_NORMAL,
	FLOOR_RANK_PREEMPTIVE,
	FLOOR_RANK_IMMINENT_PERIL,
	FLOOR_RANK_EMERGENCY
};

/* Of the member's granted or queued request. */
enum floor_rank floor_rank_of(const struct floor *floor, const struct floor_member *member);

void floor_queue_init(struct floor_queue *queue);

/* Behind all of its effective priority, unless the member is queued with that one already. */
void floor_queue_put(struct floor *floor, struct floor_member *member);
/* Accepts a member that is not queued. */
void floor_queue_remove(struct floor *floor, struct floor_member *member);

/* Each is NULL at the end. */
struct floor_member *floor_queue_first(const struct floor *floor);
struct floor_member *floor_queue_next(const struct floor_member *member);

/* Sends Floor Queue Position Info to a member, queued or not. */
void floor_queue_report(struct floor *floor, struct floor_member *member);
/* Has floor_queue_report_moves include the member for as long as it stays queued. */
void floor_queue_subscribe(struct floor_member *member);
/* Sends it to each subscriber whose position is not the one that it was last sent. */
void floor_queue_report_moves(struct floor *floor);

#endif
