/* A call on its media thread: applies what the owner wants, and runs its machine and its timer. */
#include <string.h>

#include "floor/media/call.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/text.h"

/* However a peer behaves, the owner is not asked to store the call more often than this. */
#define REMEMBER_EVERY_MS 200
/* Sequence numbers are stored each step, and a restored call skips well beyond the next. */
#define SEQUENCE_STEP 256
#define SEQUENCE_SKIP (4 * SEQUENCE_STEP)

const char *const media_side_names[FLOOR_SIDES] = { "caller", "callee" };

static struct media_call *call_of(struct floor *floor)
{
	return CONTAINER_OF(floor, struct media_call, floor);
}

static int side_of(struct floor_member *member)
{
	return member ? CONTAINER_OF(member, struct leg, member)->side : FLOOR_NOBODY;
}

static void send_message(struct floor *floor, struct floor_member *to, struct floor_msg *msg)
{
	int side = side_of(to);
	struct media_call *call = call_of(floor);
	struct leg *leg = &call->legs[side];
	struct packet packet;

	if ((msg->fields & FLOOR_HAS(SSRC)) && msg->ssrc == 0)
		msg->ssrc = call->legs[side_of(floor->holder)].audio_ssrc;
	if (msg->type == FLOOR_TAKEN)
		msg->ssrc = protection_audio_ssrc(leg->protection, msg->ssrc);
	if (msg->fields & FLOOR_HAS(SEQUENCE)) {
		call->memory.side[side].floor_sequence = msg->sequence;
		if (msg->sequence % SEQUENCE_STEP == 0)
			running_remember(call);
	}
	msg->sender_ssrc = leg->send_ssrc;
	packet.len = floor_msg_write(msg, packet.data, PACKET_MAX);
	relay_send(leg, MEDIA_FLOOR, &packet);
	log_event_for(call->traced, LEVEL_DEBUG, "floor_sent", LOG_TEXT("call", call->log_id),
		      LOG_TEXT("to", media_side_names[side]),
		      LOG_TEXT("message", floor_type_name(msg->type)));
}

static void count_event(struct floor *floor, enum floor_stat stat, struct floor_member *member,
			unsigned cause)
{
	int side = side_of(member);
	struct media_call *call = call_of(floor);
	struct media_thread *thread = call->thread;

	tally(&thread->floor_events[stat]);
	if (stat == FLOOR_STAT_GRANTED) {
		tally(&call->talk_bursts);
		if (floor->answering && floor->answering->type == FLOOR_REQUEST)
			histogram_observe(&thread->grant_time, clock_mono_us() - thread->woke_us);
	} else if (stat == FLOOR_STAT_REVOKED) {
		log_limited(LEVEL_INFO, "floor_revoked", LOG_TEXT("call", call->log_id),
			    LOG_TEXT("user", call->legs[side].mcptt_id), LOG_INT("cause", cause));
	} else if (stat == FLOOR_STAT_DENIED) {
		log_event_for(call->traced, LEVEL_DEBUG, "floor_denied",
			      LOG_TEXT("call", call->log_id),
			      LOG_TEXT("user", call->legs[side].mcptt_id), LOG_INT("cause", cause));
	}
}

static void log_state(struct floor *floor, struct floor_member *member, const char *from,
		      const char *to)
{
	int side = side_of(member);
	const struct media_call *call = call_of(floor);

	log_event_for(
		call->traced, LEVEL_DEBUG, "floor_state", LOG_TEXT("call", call->log_id),
		LOG_TEXT("machine", side == FLOOR_NOBODY ? "general" : media_side_names[side]),
		LOG_TEXT("from", from), LOG_TEXT("to", to));
}

static void report_inactive(struct floor *floor)
{
	call_report_inactive(call_of(floor));
}

static void report_revoke_ignored(struct floor *floor, struct floor_member *member)
{
	call_report_revoke_ignored(call_of(floor), side_of(member));
}

static const struct floor_output output = {
	.send = send_message,
	.count = count_event,
	.state_changed = log_state,
	.inactive = report_inactive,
	.revoke_ignored = report_revoke_ignored,
};

static int64_t earlier(int64_t a, int64_t b)
{
	return a < b ? a : b;
}

/* The timer is only ever moved earlier: a deadline that audio pushes back costs nothing. */
void running_settle(struct media_call *call)
{
	struct media_thread *thread = call->thread;
	int64_t due_ms =
		earlier(call->floor.wake_ms, earlier(call->silence_ends_ms, call->remember_ms));

	atomic_store_explicit(&call->holder, side_of(call->floor.holder), memory_order_relaxed);
	atomic_store_explicit(&call->queued, side_of(floor_first_queued(&call->floor)),
			      memory_order_relaxed);
	if (due_ms >= call->timer_ms)
		return;
	call->timer_ms = due_ms;
	ev_timer_stop(thread->loop, &call->timer);
	ev_timer_set(&call->timer, (double)(due_ms - thread->now_ms) / 1000, 0);
	ev_timer_start(thread->loop, &call->timer);
}

void running_remember(struct media_call *call)
{
	if (call->remember_ms == FLOOR_NEVER)
		call->remember_ms = call->remembered_ms + REMEMBER_EVERY_MS;
}

static void on_timer(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
	struct media_call *call = CONTAINER_OF(timer, struct media_call, timer);
	int64_t now_ms = call->thread->now_ms;

	if (call->closed)
		return;
	call->timer_ms = FLOOR_NEVER;
	if (floor_awaits_audio(&call->floor, now_ms) || call->silence_ends_ms <= now_ms)
		relay_check_silence(call);
	floor_tick(&call->floor, now_ms);
	if (call->silence_ends_ms <= now_ms) {
		call->silence_ends_ms = now_ms + call->settings.t4_ms;
		call_report_inactive(call);
	}
	if (call->remember_ms <= now_ms) {
		call->remembered_ms = now_ms;
		call->remember_ms = FLOOR_NEVER;
		if (!call_report_memory(call))
			running_remember(call);
	}
	running_settle(call);
}

static void apply_side(struct leg *leg, const struct media_side *side, uint8_t dscp)
{
	leg->may_send = side->may_send;
	leg->may_receive = side->may_receive;
	leg->end_to_end = side->end_to_end;
	leg->required_mki[0] = side->required_mki[0];
	leg->required_mki[1] = side->required_mki[1];
	memcpy(leg->payload_types, side->payload_types, sizeof(leg->payload_types));
	leg->send_ssrc = side->send_ssrc ? side->send_ssrc : leg->own_ssrc;
	leg->expect_ssrc = side->expect_ssrc;
	if (leg->audio_ssrc == 0)
		leg->audio_ssrc = ~leg->own_ssrc;
	text_copy(leg->mcptt_id, URI_SIZE, side->mcptt_id);
	if (leg->protection)
		protection_set_keys(leg->protection, &side->keys);
	for (enum media_channel kind = 0; dscp != leg->call->dscp && kind < MEDIA_CHANNELS; kind++)
		channel_set_dscp(leg, &leg->channels[kind], dscp);
	learning_apply(leg, side);
}

static void apply(struct media_call *call, const struct media_state *state)
{
	for (int side = 0; side < FLOOR_SIDES; side++)
		apply_side(&call->legs[side], &state->side[side], state->dscp);
	call->dscp = state->dscp;
	call->traced = state->traced;
	if (call->mode == MEDIA_ARBITRATE || !state->inactivity || call->settings.t4_ms == 0)
		call->silence_ends_ms = FLOOR_NEVER;
	else if (call->silence_ends_ms == FLOOR_NEVER)
		call->silence_ends_ms = call->thread->now_ms + call->settings.t4_ms;
}

static void update_floor(struct media_call *call, const struct media_state *state)
{
	struct floor_mode mode = { .emergency = state->emergency, .inactivity = state->inactivity };

	floor_update(&call->floor, mode, call->thread->now_ms);
}

static void join_floor(struct leg *leg, const struct floor_user *user, uint32_t runs_since_memory)
{
	struct media_call *call = leg->call;
	uint16_t *sequence = &call->memory.side[leg->side].floor_sequence;

	if (call->mode == MEDIA_ARBITRATE)
		*sequence += SEQUENCE_SKIP * runs_since_memory;
	floor_join(&call->floor, &leg->member, user, leg->mcptt_id, *sequence,
		   call->thread->now_ms);
}

void running_start(struct media_call *call, const struct media_state *state, int holder,
		   uint32_t restores)
{
	uint32_t runs_since_memory = restores - call->memory.restores;

	call->memory.restores = restores;
	call->timer_ms = call->silence_ends_ms = call->remember_ms = FLOOR_NEVER;
	ev_init(&call->timer, on_timer);
	/* After floor messages, which may make it needless. */
	ev_set_priority(&call->timer, EV_MINPRI);

	struct floor_member *first = holder == FLOOR_NOBODY ? NULL : &call->legs[holder].member;

	apply(call, state);
	floor_init(&call->floor, &call->settings, &output);
	update_floor(call, state);
	for (int side = 0; side < FLOOR_SIDES; side++)
		join_floor(&call->legs[side], &state->side[side].user, runs_since_memory);
	if (call->mode == MEDIA_ARBITRATE && restores > 0)
		floor_restore(&call->floor, first, call->thread->now_ms);
	else if (call->mode == MEDIA_ARBITRATE)
		floor_start(&call->floor, first, call->thread->now_ms);
	relay_start(call);
	running_settle(call);
}

enum floor_result running_update(struct media_call *call, const struct media_state *state,
				 int requester)
{
	enum floor_result result = FLOOR_RESULT_DENIED;

	apply(call, state);
	if (call->mode == MEDIA_ARBITRATE) {
		for (int side = 0; side < FLOOR_SIDES; side++)
			floor_set_user(&call->floor, &call->legs[side].member,
				       &state->side[side].user);
		update_floor(call, state);
		if (requester != FLOOR_NOBODY && requester != FLOOR_CONFIRM)
			result = floor_upgrade(&call->floor, &call->legs[requester].member,
					       call->thread->now_ms);
	}
	running_settle(call);
	return result;
}

void running_stop(struct media_call *call)
{
	ev_timer_stop(call->thread->loop, &call->timer);
	relay_stop(call);
	for (int side = 0; side < FLOOR_SIDES; side++)
		protection_free(call->legs[side].protection);
}
