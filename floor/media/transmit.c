#include "floor/media/transmit.h"

#include <errno.h>
#include <string.h>

#include "floor/media/own_ports.h"
#include "floor/media/protection.h"
#include "lib/base/log.h"
#include "lib/wire/rtp.h"

#define FRAME_MS 20 /* a new talker begins no sooner after the last packet */

void transmit_count_drop(const struct relay_endpoint *endpoint, enum media_channel kind,
			 enum media_drop reason, const struct addr *peer)
{
	struct relay_bridge *bridge = endpoint->bridge;
	bool is_routine = reason == MEDIA_DROP_UNEXPECTED || reason == MEDIA_DROP_NOT_HOLDER ||
			  reason == MEDIA_DROP_ON_HOLD;
	char text[ADDR_TEXT_SIZE];

	bridge->dropped++;
	tally(&bridge->thread->shared->dropped[reason]);
	if ((bridge->drops_logged >> reason & 1) ||
	    (is_routine && !bridge->config.traced && !log_enabled(LEVEL_DEBUG)))
		return;
	bridge->drops_logged |= 1U << reason;
	log_limited(LEVEL_INFO, "media_dropped", LOG_TEXT("call", bridge->log_id),
		    LOG_TEXT("leg", endpoint->label),
		    LOG_TEXT("channel", media_channel_names[kind]),
		    LOG_TEXT("reason", media_drop_names[reason]),
		    LOG_TEXT("peer", addr_format(peer, text)));
}

static bool has_destination(const struct relay_endpoint *endpoint, const struct channel *channel)
{
	return addr_is_set(&channel->peer) &&
	       !own_ports_include(endpoint->bridge->thread->context.own_ports, &channel->peer);
}

bool transmit_to(struct relay_endpoint *endpoint, enum media_channel kind, struct packet *packet)
{
	const struct channel *channel = &endpoint->channels[kind];
	int err = 0;

	if (is_closed(endpoint))
		return false;
	if (protection_covers(endpoint->protection, kind))
		err = protection_seal(endpoint->protection, kind, packet->data, &packet->len);
	if (!err && has_destination(endpoint, channel) && channel_write(channel, packet))
		return true;
	transmit_count_drop(endpoint, kind,
			    err == EALREADY ? MEDIA_DROP_REPLAYED : MEDIA_DROP_UNSENT,
			    &channel->peer);
	return false;
}

/* Sealing is done in place, so it needs a copy unless this listener is the last. */
static bool relay_to(struct relay_endpoint *listener, const struct relay_endpoint *sender,
		     enum media_channel kind, struct packet *packet)
{
	struct packet copy;

	if (listener->next != sender && protection_covers(listener->protection, kind)) {
		copy.len = packet->len;
		memcpy(copy.data, packet->data, packet->len);
		packet = &copy;
	}
	if (!transmit_to(listener, kind, packet))
		return false;
	tally(&listener->bridge->thread->shared->relayed[kind]);
	return true;
}

/* Two members may have the same SSRC, and sequence numbers that overlap. */
static void note_talker(struct relay_endpoint *listener, const struct relay_endpoint *talker)
{
	uint64_t number = talker->member.join_number + 1;
	int64_t now_ms = talker->bridge->thread->now_ms;

	if (listener->last_talker != number) {
		int64_t pause_ms = now_ms - listener->last_audio_ms;
		uint64_t gap_ms = pause_ms > FRAME_MS ? (uint64_t)pause_ms : FRAME_MS;

		protection_change_talker(listener->protection,
					 (uint32_t)(gap_ms * listener->clock_rate / 1000));
	}
	listener->last_audio_ms = now_ms;
	listener->last_talker = number;
}

enum audio_outcome transmit_audio(const struct relay_endpoint *talker, struct packet *packet,
				  uint8_t payload_type)
{
	bool any_receives = false;
	bool any_sent = false;

	if (!talker->may_send)
		return AUDIO_ON_HOLD;
	FOR_EACH_LISTENER (listener, talker) {
		uint8_t number = listener->payload_types.outbound[payload_type];

		if (!listener->may_receive || listener->member.declines_audio)
			continue;
		any_receives = true;
		if (number == MEDIA_NO_PAYLOAD_TYPE) {
			transmit_count_drop(listener, MEDIA_RTP, MEDIA_DROP_UNEXPECTED,
					    &listener->channels[MEDIA_RTP].peer);
			continue;
		}
		/* A key that we lack authenticates the header too. */
		if (!talker->end_to_end)
			rtp_set_payload_type(packet->data, number);
		note_talker(listener, talker);
		any_sent |= relay_to(listener, talker, MEDIA_RTP, packet);
	}
	if (!any_receives)
		return AUDIO_ON_HOLD;
	return any_sent ? AUDIO_SENT : AUDIO_UNSENT;
}

void transmit_report(const struct relay_endpoint *sender, struct packet *packet, bool is_sealed)
{
	FOR_EACH_LISTENER (listener, sender) {
		if (!is_sealed || !protection_covers(listener->protection, MEDIA_RTCP))
			relay_to(listener, sender, MEDIA_RTCP, packet);
	}
}

/* TS 24.380 6.4: unknown subtypes and fields pass, and only the header's SSRC changes. */
void transmit_floor_messages(const struct relay_endpoint *sender, struct packet *packet)
{
	FOR_EACH_LISTENER (listener, sender) {
		for (size_t at = 0, step;
		     (step = rtcp_packet_len(packet->data + at, packet->len - at)) != 0; at += step)
			rtcp_set_ssrc(packet->data + at, listener->send_ssrc);
		relay_to(listener, sender, MEDIA_FLOOR, packet);
	}
}
