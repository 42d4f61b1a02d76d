#include "floor/media/floor_output.h"

#include "floor/media/deadlines.h"
#include "floor/media/event.h"
#include "floor/media/protection.h"
#include "floor/media/transmit.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"

static struct relay_bridge *bridge_of(struct floor *floor)
{
	return CONTAINER_OF(floor, struct relay_bridge, floor);
}

static void send_message(struct floor *floor, struct floor_member *to, struct floor_msg *msg)
{
	const struct relay_bridge *bridge = bridge_of(floor);
	struct relay_endpoint *endpoint = endpoint_of_member(to);
	struct packet packet;

	if (bridge->is_ending)
		return;
	if ((msg->fields & FLOOR_HAS(SSRC)) && msg->ssrc == 0)
		msg->ssrc = endpoint_of_member(floor->holder)->audio_ssrc;
	if (msg->type == FLOOR_TAKEN)
		msg->ssrc = protection_audio_ssrc(endpoint->protection, msg->ssrc);
	if (msg->fields & FLOOR_HAS(SEQUENCE)) {
		endpoint->floor_sequence = msg->sequence;
		if (msg->sequence % FLOOR_SEQUENCE_STEP == 0)
			deadlines_want_checkpoint(endpoint);
	}
	msg->sender_ssrc = endpoint->send_ssrc;
	packet.len = floor_msg_write(msg, packet.data, PACKET_MAX);
	transmit_to(endpoint, MEDIA_FLOOR, &packet);
	log_event_for(bridge->config.traced, LEVEL_DEBUG, "floor_sent",
		      LOG_TEXT("call", bridge->log_id), LOG_TEXT("to", endpoint->label),
		      LOG_TEXT("message", floor_type_name(msg->type)));
}

static void count_event(struct floor *floor, enum floor_stat stat, struct floor_member *member,
			unsigned cause)
{
	struct relay_bridge *bridge = bridge_of(floor);
	const struct media_thread *thread = bridge->thread;

	if (bridge->is_ending)
		return;
	tally(&thread->shared->floor_events[stat]);
	if (stat == FLOOR_STAT_GRANTED) {
		bridge->talk_bursts++;
		tally(&endpoint_of_member(member)->shared.talk_bursts);
		if (floor->answering && floor->answering->type == FLOOR_REQUEST)
			histogram_observe(&thread->shared->grant_time,
					  clock_mono_us() - thread->woke_us);
	} else if (stat == FLOOR_STAT_REVOKED) {
		log_limited(LEVEL_INFO, "floor_revoked", LOG_TEXT("call", bridge->log_id),
			    LOG_TEXT("user", member->mcptt_id), LOG_INT("cause", cause));
	} else if (stat == FLOOR_STAT_DENIED) {
		log_event_for(bridge->config.traced, LEVEL_DEBUG, "floor_denied",
			      LOG_TEXT("call", bridge->log_id), LOG_TEXT("user", member->mcptt_id),
			      LOG_INT("cause", cause));
	}
}

static void log_state(struct floor *floor, struct floor_member *member, const char *from,
		      const char *to)
{
	const struct relay_bridge *bridge = bridge_of(floor);

	if (bridge->is_ending)
		return;
	log_event_for(bridge->config.traced, LEVEL_DEBUG, "floor_state",
		      LOG_TEXT("call", bridge->log_id),
		      LOG_TEXT("machine", member ? endpoint_of_member(member)->label : "general"),
		      LOG_TEXT("from", from), LOG_TEXT("to", to));
}

static void report_inactive(struct floor *floor)
{
	event_send_inactive(bridge_of(floor));
}

static void report_revoke_ignored(UNUSED struct floor *floor, struct floor_member *member)
{
	event_send_revoke_ignored(endpoint_of_member(member));
}

const struct floor_output bridge_floor_output = {
	.send = send_message,
	.count = count_event,
	.state_changed = log_state,
	.inactive = report_inactive,
	.revoke_ignored = report_revoke_ignored,
};
