#include "floor/media/deadlines.h"

#include "floor/media/event.h"

/* However a peer behaves, the SIP thread is not asked to store the call more often than this. */
#define CHECKPOINT_EVERY_MS 200
/* Nor more endpoints at a time. The first time has no limit: see bridge_events.checkpointed. */
#define CHECKPOINTS_MAX 32

static int64_t earlier(int64_t a, int64_t b)
{
	return a < b ? a : b;
}

void deadlines_init(struct relay_bridge *bridge)
{
	bridge->deadlines = (struct bridge_deadlines){ .timer_ms = FLOOR_NEVER,
						       .silence_ends_ms = FLOOR_NEVER,
						       .checkpoint_ms = FLOOR_NEVER };
}

static void publish_holder(struct relay_bridge *bridge)
{
	struct floor_member *member = bridge->floor.holder;
	int64_t now_ms = bridge->thread->now_ms;

	if (bridge->holder)
		tally_add(&bridge->holder->shared.talk_ms,
			  (uint64_t)(now_ms - bridge->holder_published_ms));
	bridge->holder = member ? endpoint_of_member(member) : NULL;
	bridge->holder_published_ms = now_ms;
	atomic_store_explicit(&bridge->shared.holder, member ? bridge->holder->handle : NULL,
			      memory_order_relaxed);
}

/* The timer is only ever moved earlier: a deadline that audio pushes back costs nothing. */
void deadlines_refresh(struct relay_bridge *bridge)
{
	struct media_thread *thread = bridge->thread;
	int64_t due_ms = earlier(bridge->floor.wake_ms, earlier(bridge->deadlines.silence_ends_ms,
								bridge->deadlines.checkpoint_ms));

	publish_holder(bridge);
	if (due_ms >= bridge->deadlines.timer_ms)
		return;
	bridge->deadlines.timer_ms = due_ms;
	ev_timer_stop(thread->loop, &bridge->timer);
	ev_timer_set(&bridge->timer, (double)(due_ms - thread->now_ms) / 1000, 0);
	ev_timer_start(thread->loop, &bridge->timer);
}

void deadlines_want_checkpoint(struct relay_endpoint *endpoint)
{
	struct relay_bridge *bridge = endpoint->bridge;

	endpoint->checkpoint_due = true;
	if (bridge->deadlines.checkpoint_ms == FLOOR_NEVER)
		bridge->deadlines.checkpoint_ms =
			bridge->deadlines.checkpointed_ms + CHECKPOINT_EVERY_MS;
}

static void restart_silence(struct relay_bridge *bridge)
{
	bridge->deadlines.silence_ends_ms = bridge->thread->now_ms + bridge->floor.settings.t4_ms;
}

void deadlines_watch_silence(struct relay_bridge *bridge)
{
	if (bridge->mode == MEDIA_ARBITRATE || !bridge->config.inactivity ||
	    bridge->floor.settings.t4_ms == 0)
		bridge->deadlines.silence_ends_ms = FLOOR_NEVER;
	else if (bridge->deadlines.silence_ends_ms == FLOOR_NEVER)
		restart_silence(bridge);
}

void deadlines_note_audio(struct relay_bridge *bridge)
{
	if (bridge->deadlines.silence_ends_ms != FLOOR_NEVER)
		restart_silence(bridge);
}

void deadlines_expire(struct relay_bridge *bridge)
{
	int64_t now_ms = bridge->thread->now_ms;

	if (bridge->deadlines.silence_ends_ms <= now_ms) {
		restart_silence(bridge);
		event_send_inactive(bridge);
	}
	if (bridge->deadlines.checkpoint_ms <= now_ms) {
		size_t limit = bridge->deadlines.checkpointed_ms ? CHECKPOINTS_MAX : SIZE_MAX;

		bridge->deadlines.checkpointed_ms = now_ms;
		bridge->deadlines.checkpoint_ms = event_send_checkpoints(bridge, limit)
							  ? FLOOR_NEVER
							  : now_ms + CHECKPOINT_EVERY_MS;
	}
	bridge->deadlines.timer_ms = FLOOR_NEVER;
	deadlines_refresh(bridge);
}
