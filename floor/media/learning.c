#include "floor/media/learning.h"

#include "floor/media/deadlines.h"
#include "floor/media/own_ports.h"
#include "floor/media/protection.h"
#include "lib/base/log.h"
#include "lib/wire/rtp.h"

/* After a party has said that it moves, packets from its old place may come for this long. */
#define MOVE_MS 1000
#define MAX_DROPOUT 3000 /* of sequence numbers within one stream (RFC 3550 A.1) */

static const struct addr nowhere;

static int64_t now_ms(const struct relay_endpoint *endpoint)
{
	return endpoint->bridge->thread->now_ms;
}

static bool can_be_peer(const struct relay_endpoint *endpoint, const struct addr *addr)
{
	return addr_family(addr) == endpoint->family && addr_port(addr) != 0 &&
	       !addr_is_wildcard(addr) && !addr_is_multicast(addr);
}

void learning_restore(struct relay_endpoint *endpoint,
		      const struct peer_checkpoint stored[MEDIA_CHANNELS])
{
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
		endpoint->learning.channels[kind].checkpoint = stored[kind];
}

static void set_signalled(struct relay_endpoint *endpoint, enum media_channel kind,
			  const struct addr *remote)
{
	struct channel *channel = &endpoint->channels[kind];
	struct channel_learning *state = &endpoint->learning.channels[kind];
	struct peer_checkpoint *known = &state->checkpoint;
	bool learns = endpoint->learns_addresses;

	if (!can_be_peer(endpoint, remote))
		remote = &nowhere;
	if (channel->fd < 0 || addr_equal(remote, &state->signalled))
		return;
	if (addr_is_set(&state->signalled) && addr_is_set(&known->learnt)) {
		known->learnt = known->displaced = nowhere;
		deadlines_want_checkpoint(endpoint);
	}
	state->former = channel->peer;
	state->moved_ms = now_ms(endpoint);
	state->signalled = *remote;
	state->settled = !learns;
	channel_set_peer(channel, remote, !learns);
	if (learns && addr_is_set(remote) && can_be_peer(endpoint, &known->learnt)) {
		/* From before a crash. */
		channel_set_peer(channel, &known->learnt, false);
		state->settled = known->target_refreshes == endpoint->learning.target_refreshes;
	}
}

void learning_apply(struct relay_endpoint *endpoint, const struct endpoint_config *config)
{
	struct endpoint_learning *learning = &endpoint->learning;
	bool restarts = endpoint->learns_addresses &&
			config->target_refreshes != learning->target_refreshes;

	learning->target_refreshes = config->target_refreshes;
	learning->sip_source = config->sip_source;
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++) {
		/* The peer stays meanwhile, for most refreshes move nothing. */
		if (restarts && addr_is_set(&endpoint->channels[kind].peer)) {
			learning->channels[kind].settled = false;
			learning->channels[kind].handover_ends_ms = now_ms(endpoint) + MOVE_MS;
		}
		set_signalled(endpoint, kind, &config->remote[kind]);
	}
}

/* A channel on which a good packet needs a key, or at least the ID of one. */
static bool is_keyed(const struct relay_endpoint *endpoint, enum media_channel kind)
{
	return protection_covers(endpoint->protection, kind) ||
	       (kind == MEDIA_RTP && requires_mki(endpoint));
}

bool learning_is_keep_alive(const struct relay_endpoint *endpoint, enum media_channel kind,
			    const struct packet *packet)
{
	if (!endpoint->learns_addresses)
		return false;
	if (rtcp_has_header(packet->data, packet->len))
		return kind == MEDIA_RTP && !protection_covers(endpoint->protection, kind);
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
static int advance(const struct channel_learning *state, struct stream_position at)
{
	if (!at.has_sequence || !state->has_sequence || at.ssrc != state->checkpoint.ssrc)
		return 1;
	return (int16_t)(uint16_t)(at.sequence - state->sequence);
}

/* A listener has sent no audio yet, so an SSRC from its other channels or its grant counts too. */
static bool continues_stream(const struct relay_endpoint *endpoint, enum media_channel kind,
			     struct stream_position at)
{
	const struct channel_learning *states = endpoint->learning.channels;
	int step = advance(&states[kind], at);
	bool is_known =
		at.ssrc == endpoint->audio_ssrc || at.ssrc == endpoint->member.user.audio_ssrc;

	for (enum media_channel each = 0; each < MEDIA_CHANNELS; each++)
		is_known |= at.ssrc == states[each].checkpoint.ssrc;
	return at.ssrc != 0 && is_known && step > 0 && step <= MAX_DROPOUT;
}

static bool any_settled(const struct relay_endpoint *endpoint)
{
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++) {
		if (endpoint->learning.channels[kind].settled)
			return true;
	}
	return false;
}

static bool is_settled_host(const struct relay_endpoint *endpoint, const struct addr *from)
{
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++) {
		if (endpoint->learning.channels[kind].settled &&
		    addr_same_host(&endpoint->channels[kind].peer, from))
			return true;
	}
	return false;
}

/* By host, since a new port is often why the party refreshed the session. */
static bool is_displaced_host(const struct channel_learning *state, const struct addr *from)
{
	const struct addr *displaced = &state->checkpoint.displaced;

	return addr_is_set(displaced) && addr_same_host(displaced, from);
}

static bool may_move_keyed_by_keep_alive(const struct relay_endpoint *endpoint,
					 enum media_channel kind, const struct addr *from)
{
	return !endpoint->learning.channels[kind].settled &&
	       (is_settled_host(endpoint, from) ||
		addr_same_host(&endpoint->channels[kind].peer, from) ||
		addr_same_host(&endpoint->learning.sip_source, from));
}

static bool may_move_clear(const struct relay_endpoint *endpoint, enum media_channel kind,
			   const struct packet *packet)
{
	const struct channel_learning *state = &endpoint->learning.channels[kind];
	bool same_host = is_settled_host(endpoint, &packet->from);

	if (!state->settled && (same_host || !any_settled(endpoint) ||
				addr_same_host(&endpoint->channels[kind].peer, &packet->from)))
		return true;
	if (is_displaced_host(state, &packet->from))
		return true;
	return (same_host || now_ms(endpoint) < state->handover_ends_ms) &&
	       continues_stream(endpoint, kind, position_of(packet));
}

bool learning_admits(const struct relay_endpoint *endpoint, enum media_channel kind,
		     const struct packet *packet)
{
	const struct channel_learning *state = &endpoint->learning.channels[kind];
	const struct addr *peer = &endpoint->channels[kind].peer;
	const struct addr *from = &packet->from;

	if (own_ports_include(endpoint->bridge->thread->context.own_ports, from))
		return false;
	if (addr_equal(from, peer))
		return true;
	if (!endpoint->learns_addresses || !addr_is_set(peer) || !can_be_peer(endpoint, from))
		return false;
	if (addr_equal(from, &state->former) && now_ms(endpoint) < state->moved_ms + MOVE_MS)
		return false;
	if (is_keyed(endpoint, kind) && learning_is_keep_alive(endpoint, kind, packet))
		return may_move_keyed_by_keep_alive(endpoint, kind, from);
	/* It has yet to prove authentic. One that was overtaken is from where the party was. */
	if (protection_covers(endpoint->protection, kind))
		return advance(state, position_of(packet)) > 0;
	return may_move_clear(endpoint, kind, packet);
}

static void move_peer(struct relay_endpoint *endpoint, enum media_channel kind,
		      const struct packet *packet)
{
	struct channel *channel = &endpoint->channels[kind];
	struct channel_learning *state = &endpoint->learning.channels[kind];
	char text[ADDR_TEXT_SIZE];

	/* Another host that was merely first after a refresh may be a stranger. */
	if (!state->settled && !addr_same_host(&packet->from, &channel->peer) &&
	    !continues_stream(endpoint, kind, position_of(packet)))
		state->checkpoint.displaced = state->checkpoint.learnt;
	else if (!addr_same_host(&packet->from, &channel->peer))
		state->checkpoint.displaced = nowhere;
	channel_set_peer(channel, &packet->from, false);
	state->handover_ends_ms = 0;
	log_limited(LEVEL_INFO, "media_address_learnt", LOG_TEXT("call", endpoint->bridge->log_id),
		    LOG_TEXT("leg", endpoint->label),
		    LOG_TEXT("channel", media_channel_names[kind]),
		    LOG_TEXT("peer", addr_format(&packet->from, text)));
}

static void note_position(struct relay_endpoint *endpoint, enum media_channel kind,
			  const struct packet *packet)
{
	struct channel_learning *state = &endpoint->learning.channels[kind];
	struct stream_position at = position_of(packet);
	/* Its header need not be part of the stream. */
	bool is_keep_alive = learning_is_keep_alive(endpoint, kind, packet);

	if (at.ssrc == 0 || (is_keep_alive && state->checkpoint.ssrc != 0))
		return;
	if (at.ssrc != state->checkpoint.ssrc) {
		state->checkpoint.ssrc = at.ssrc;
		deadlines_want_checkpoint(endpoint);
	}
	state->has_sequence = at.has_sequence && !is_keep_alive;
	state->sequence = at.sequence;
}

bool learning_confirm(struct relay_endpoint *endpoint, enum media_channel kind,
		      const struct packet *packet)
{
	if (!endpoint->learns_addresses)
		return false;

	struct channel_learning *state = &endpoint->learning.channels[kind];
	bool moves = !addr_equal(&packet->from, &endpoint->channels[kind].peer);

	if (moves)
		move_peer(endpoint, kind, packet);
	if (moves || !state->settled) {
		state->settled = true;
		state->checkpoint.learnt = endpoint->channels[kind].peer;
		state->checkpoint.target_refreshes = endpoint->learning.target_refreshes;
		deadlines_want_checkpoint(endpoint);
	}
	note_position(endpoint, kind, packet);
	return moves;
}
