/*
 * Who a channel's peer is. Without learn_addresses the SDP says so. With it, the first good packet
 * does (latching, RFC 7362), and after that only one that shows that it is from the same party.
 */
#include "floor/media/call.h"
#include "lib/base/log.h"
#include "lib/wire/rtp.h"

/* After a party has said that it moves, packets from its old place may come for this long. */
#define MOVE_MS 1000
#define MAX_DROPOUT 3000 /* of sequence numbers within one stream (RFC 3550 A.1) */

static const struct addr nowhere;

static struct media_peer_memory *memory_of(const struct leg *leg, const struct channel *channel)
{
	return &leg->call->memory.side[leg->side].peer[channel->kind];
}

static bool can_be_peer(const struct leg *leg, const struct addr *addr)
{
	return addr_family(addr) == leg->family && addr_port(addr) != 0 &&
	       !addr_is_wildcard(addr) && !addr_is_multicast(addr);
}

static void set_signalled(struct leg *leg, struct channel *channel, const struct addr *remote)
{
	struct media_peer_memory *memory = memory_of(leg, channel);
	bool learns = leg->call->learn_addresses;

	if (!can_be_peer(leg, remote))
		remote = &nowhere;
	if (channel->fd < 0 || addr_equal(remote, &channel->signalled))
		return;
	if (addr_is_set(&channel->signalled) && addr_is_set(&memory->learnt)) {
		memory->learnt = memory->displaced = nowhere;
		running_remember(leg->call);
	}
	channel->former = channel->peer;
	channel->moved_ms = leg->call->thread->now_ms;
	channel->signalled = channel->peer = *remote;
	channel->settled = !learns;
	if (!learns) {
		channel_connect(channel);
	} else if (addr_is_set(remote) && can_be_peer(leg, &memory->learnt)) {
		/* From before a crash. */
		channel->peer = memory->learnt;
		channel->settled = memory->target_refreshes == leg->target_refreshes;
	}
}

void learning_apply(struct leg *leg, const struct media_side *side)
{
	bool restarts =
		leg->call->learn_addresses && side->target_refreshes != leg->target_refreshes;

	leg->target_refreshes = side->target_refreshes;
	leg->sip_source = side->sip_source;
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++) {
		struct channel *channel = &leg->channels[kind];

		/* The peer stays meanwhile, for most refreshes move nothing. */
		if (restarts && addr_is_set(&channel->peer)) {
			channel->settled = false;
			channel->handover_ends_ms = leg->call->thread->now_ms + MOVE_MS;
		}
		set_signalled(leg, channel, &side->remote[kind]);
	}
}

/* A channel on which a good packet needs a key, or at least the ID of one. */
static bool is_keyed(const struct leg *leg, enum media_channel kind)
{
	return protection_covers(leg->protection, kind) ||
	       (kind == MEDIA_RTP && leg_requires_mki(leg));
}

bool learning_is_keep_alive(const struct leg *leg, enum media_channel kind,
			    const struct packet *packet)
{
	if (!leg->call->learn_addresses)
		return false;
	if (rtcp_has_header(packet->data, packet->len))
		return kind == MEDIA_RTP && !protection_covers(leg->protection, kind);
	return rtp_is_keep_alive(packet->data, packet->len);
}

/* What the readable header says. An SSRC of 0 is anybody's first guess, and counts as none. */
struct stream_position {
	uint32_t ssrc;
	bool has_sequence;
	uint16_t sequence;
};

static struct stream_position position_of(const struct packet *packet)
{
	struct rtp_header header;

	if (rtcp_has_header(packet->data, packet->len))
		return (struct stream_position){ .ssrc = rtcp_ssrc(packet->data) };
	if (packet->len <= PACKET_MAX && rtp_parse_sealed(&header, packet->data, packet->len) == 0)
		return (struct stream_position){ header.ssrc, true, header.sequence };
	return (struct stream_position){ 0 };
}

/* How far the packet is ahead of the channel's latest; 1 if the two cannot be compared. */
static int advance(const struct leg *leg, const struct channel *channel, struct stream_position at)
{
	if (!at.has_sequence || !channel->has_sequence || at.ssrc != memory_of(leg, channel)->ssrc)
		return 1;
	return (int16_t)(uint16_t)(at.sequence - channel->sequence);
}

/* A listener has sent no audio yet, so an SSRC from its other channels or its grant counts too. */
static bool continues_stream(const struct leg *leg, const struct channel *channel,
			     struct stream_position at)
{
	int step = advance(leg, channel, at);
	bool is_known = at.ssrc == leg->audio_ssrc || at.ssrc == leg->member.user.audio_ssrc;

	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
		is_known |= at.ssrc == memory_of(leg, &leg->channels[kind])->ssrc;
	return at.ssrc != 0 && is_known && step > 0 && step <= MAX_DROPOUT;
}

static bool any_settled(const struct leg *leg)
{
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++) {
		if (leg->channels[kind].settled)
			return true;
	}
	return false;
}

static bool is_settled_host(const struct leg *leg, const struct addr *from)
{
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++) {
		if (leg->channels[kind].settled && addr_same_host(&leg->channels[kind].peer, from))
			return true;
	}
	return false;
}

/* By host, since a new port is often why the party refreshed the session. */
static bool is_displaced_host(const struct leg *leg, const struct channel *channel,
			      const struct addr *from)
{
	const struct addr *displaced = &memory_of(leg, channel)->displaced;

	return addr_is_set(displaced) && addr_same_host(displaced, from);
}

static bool may_move_keyed_by_keep_alive(const struct leg *leg, const struct channel *channel,
					 const struct addr *from)
{
	return !channel->settled &&
	       (is_settled_host(leg, from) || addr_same_host(&channel->peer, from) ||
		addr_same_host(&leg->sip_source, from));
}

static bool may_move_clear(const struct leg *leg, const struct channel *channel,
			   const struct packet *packet)
{
	bool same_host = is_settled_host(leg, &packet->from);

	if (!channel->settled &&
	    (same_host || !any_settled(leg) || addr_same_host(&channel->peer, &packet->from)))
		return true;
	if (is_displaced_host(leg, channel, &packet->from))
		return true;
	return (same_host || leg->call->thread->now_ms < channel->handover_ends_ms) &&
	       continues_stream(leg, channel, position_of(packet));
}

bool learning_admits(const struct leg *leg, const struct channel *channel,
		     const struct packet *packet)
{
	const struct media_call *call = leg->call;
	const struct addr *from = &packet->from;

	if (ports_lead_to_us(&call->media->ports, from))
		return false;
	if (addr_equal(from, &channel->peer))
		return true;
	if (!call->learn_addresses || !addr_is_set(&channel->peer) || !can_be_peer(leg, from))
		return false;
	if (addr_equal(from, &channel->former) &&
	    call->thread->now_ms < channel->moved_ms + MOVE_MS)
		return false;
	if (is_keyed(leg, channel->kind) && learning_is_keep_alive(leg, channel->kind, packet))
		return may_move_keyed_by_keep_alive(leg, channel, from);
	/* It has yet to prove authentic. One that was overtaken is from where the party was. */
	if (protection_covers(leg->protection, channel->kind))
		return advance(leg, channel, position_of(packet)) > 0;
	return may_move_clear(leg, channel, packet);
}

static void move_peer(struct leg *leg, struct channel *channel, const struct packet *packet)
{
	struct media_peer_memory *memory = memory_of(leg, channel);
	char text[ADDR_TEXT_SIZE];

	/* Another host that was merely first after a refresh may be a stranger. */
	if (!channel->settled && !addr_same_host(&packet->from, &channel->peer) &&
	    !continues_stream(leg, channel, position_of(packet)))
		memory->displaced = memory->learnt;
	else if (!addr_same_host(&packet->from, &channel->peer))
		memory->displaced = nowhere;
	channel->peer = packet->from;
	channel->handover_ends_ms = 0;
	log_limited(LEVEL_INFO, "media_address_learnt", LOG_TEXT("call", leg->call->log_id),
		    LOG_TEXT("leg", media_side_names[leg->side]),
		    LOG_TEXT("channel", media_channel_names[channel->kind]),
		    LOG_TEXT("peer", addr_format(&packet->from, text)));
}

static void note_position(struct leg *leg, struct channel *channel, const struct packet *packet)
{
	struct media_peer_memory *memory = memory_of(leg, channel);
	struct stream_position at = position_of(packet);
	/* Its header need not be part of the stream. */
	bool is_keep_alive = learning_is_keep_alive(leg, channel->kind, packet);

	if (at.ssrc == 0 || (is_keep_alive && memory->ssrc != 0))
		return;
	if (at.ssrc != memory->ssrc) {
		memory->ssrc = at.ssrc;
		running_remember(leg->call);
	}
	channel->has_sequence = at.has_sequence && !is_keep_alive;
	channel->sequence = at.sequence;
}

bool learning_confirm(struct leg *leg, enum media_channel kind, const struct packet *packet)
{
	if (!leg->call->learn_addresses)
		return false;

	struct channel *channel = &leg->channels[kind];
	struct media_peer_memory *memory = memory_of(leg, channel);
	bool moves = !addr_equal(&packet->from, &channel->peer);

	if (moves)
		move_peer(leg, channel, packet);
	if (moves || !channel->settled) {
		channel->settled = true;
		memory->learnt = channel->peer;
		memory->target_refreshes = leg->target_refreshes;
		running_remember(leg->call);
	}
	note_position(leg, channel, packet);
	return moves;
}
