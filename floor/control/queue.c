#include "floor/control/queue.h"

#include "floor/control/send.h"

enum floor_rank floor_rank_of(const struct floor *floor, const struct floor_member *member)
{
	if (member->user.emergency)
		return FLOOR_RANK_EMERGENCY;
	if (member->user.imminent_peril)
		return FLOOR_RANK_IMMINENT_PERIL;
	if (member->user.has_priority &&
	    member->request.priority >= floor->settings.preempt_priority)
		return FLOOR_RANK_PREEMPTIVE;
	return FLOOR_RANK_NORMAL;
}

void floor_queue_init(struct floor_queue *queue)
{
	TAILQ_INIT(&queue->members);
}

void floor_queue_put(struct floor *floor, struct floor_member *member)
{
	struct floor_members *members = &floor->queue.members;
	struct floor_queue_entry *entry = &member->queue_entry;
	unsigned level = floor_rank_of(floor, member) * (UINT8_MAX + 1U) + member->request.priority;

	if (entry->is_queued && entry->level == level)
		return;
	if (entry->is_queued)
		TAILQ_REMOVE(members, member, queue_entry.link);
	entry->is_queued = true;
	entry->level = level;
	floor->queue.has_changed = true;

	struct floor_member *ahead = TAILQ_LAST(members, floor_members);

	while (ahead && ahead->queue_entry.level < level)
		ahead = TAILQ_PREV(ahead, floor_members, queue_entry.link);
	if (ahead)
		TAILQ_INSERT_AFTER(members, ahead, member, queue_entry.link);
	else
		TAILQ_INSERT_HEAD(members, member, queue_entry.link);
}

void floor_queue_remove(struct floor *floor, struct floor_member *member)
{
	if (!member->queue_entry.is_queued)
		return;
	TAILQ_REMOVE(&floor->queue.members, member, queue_entry.link);
	member->queue_entry = (struct floor_queue_entry){ 0 };
	floor->queue.has_changed = true;
}

struct floor_member *floor_queue_first(const struct floor *floor)
{
	return TAILQ_FIRST(&floor->queue.members);
}

struct floor_member *floor_queue_next(const struct floor_member *member)
{
	return TAILQ_NEXT(member, queue_entry.link);
}

/* 8.2.3.5: the field is one octet, and its last two values are not positions. */
static uint8_t position_field(unsigned position)
{
	return position < FLOOR_POSITION_NOT_QUEUED ? (uint8_t)position : FLOOR_POSITION_UNKNOWN;
}

static void report(struct floor *floor, struct floor_member *member, uint8_t position)
{
	member->queue_entry.position_sent = position;
	floor_send_position(floor, member, position);
}

void floor_queue_report(struct floor *floor, struct floor_member *member)
{
	unsigned position = 1;

	if (!member->queue_entry.is_queued) {
		floor_send_position(floor, member, FLOOR_POSITION_NOT_QUEUED);
		return;
	}
	for (const struct floor_member *ahead = floor_queue_first(floor); ahead != member;
	     ahead = floor_queue_next(ahead))
		position++;
	report(floor, member, position_field(position));
}

void floor_queue_subscribe(struct floor_member *member)
{
	member->queue_entry.wants_updates = member->queue_entry.is_queued;
}

/* 6.3.5.2.2 step 3b iv, after any change to the queue. */
void floor_queue_report_moves(struct floor *floor)
{
	unsigned count = 0;

	if (!floor->queue.has_changed)
		return;
	floor->queue.has_changed = false;
	for (struct floor_member *member = floor_queue_first(floor); member;
	     member = floor_queue_next(member)) {
		const struct floor_queue_entry *entry = &member->queue_entry;
		uint8_t position = position_field(++count);

		if (member->user.queueing && entry->wants_updates &&
		    entry->position_sent != position)
			report(floor, member, position);
	}
}
