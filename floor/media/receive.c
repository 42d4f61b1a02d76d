#include "floor/media/receive.h"

#include <errno.h>
#include <string.h>

#include "floor/media/deadlines.h"
#include "floor/media/learning.h"
#include "floor/media/protection.h"
#include "floor/media/transmit.h"
#include "lib/base/log.h"
#include "lib/wire/rtp.h"
#include "lib/wire/rtp_octets.h"

/* An SRTP packet under a PCK has a tag and an MKI even when empty (TS 33.180 7.5). */
#define END_TO_END_TRAILER_LEN 20
#define GROUP_KEY_TRAILER_LEN 24 /* with the longer of its two MKIs */
/* With more members, a packet of audio counts as several against its sender's rate. */
#define LARGE_GROUP 16
#define LARGE_GROUP_AUDIO_COST 4
/* A second of speech. More would let releases take all the time of a thread that is behind. */
#define LOOK_AHEAD_MAX 50
#define MESSAGES_MAX 8 /* in one datagram */
/* Of the audio that waited for the start, the last second passes; older is early media. */
#define BACKLOG_KEPT 50
/* After a crash all calls start together, and one's stale audio would hold up the others. */
#define BACKLOG_KEPT_AT_RESTORE 5
#define BACKLOG_MAX 4096

static bool read_one(struct relay_endpoint *endpoint, enum media_channel kind);

static void drop(const struct relay_endpoint *endpoint, enum media_channel kind,
		 enum media_drop reason, const struct packet *packet)
{
	transmit_count_drop(endpoint, kind, reason, &packet->from);
}

/* What was sent to the floor port's earlier peer may never have arrived. */
static void take_keep_alive(struct relay_endpoint *endpoint, enum media_channel kind,
			    const struct packet *packet)
{
	struct relay_bridge *bridge = endpoint->bridge;

	if (learning_confirm(endpoint, kind, packet) && kind == MEDIA_FLOOR &&
	    bridge->mode == MEDIA_ARBITRATE)
		floor_resend_state(&bridge->floor, &endpoint->member, bridge->thread->now_ms);
}

/* Good RTCP that has no use on this port still shows where its sender is. */
static void take_stray_report(struct relay_endpoint *endpoint, enum media_channel kind,
			      const struct packet *packet)
{
	take_keep_alive(endpoint, kind, packet);
	drop(endpoint, kind, MEDIA_DROP_UNEXPECTED, packet);
}

/*
 * Audio and floor messages wait in different sockets. Before a Floor Release ends a burst, or
 * audio is refused for want of a grant, what waits in the other socket has its turn. Once there
 * is a grant the audio goes first, for the next message may be its release.
 */
static void look_ahead(struct relay_endpoint *endpoint, enum media_channel kind)
{
	struct relay_bridge *bridge = endpoint->bridge;

	if (bridge->looking_ahead)
		return;
	bridge->looking_ahead = true;
	for (int i = 0; i < LOOK_AHEAD_MAX && read_one(endpoint, kind); i++) {
		if (kind == MEDIA_FLOOR && holds_floor(endpoint))
			break;
	}
	bridge->looking_ahead = false;
}

static bool may_speak(struct relay_endpoint *endpoint)
{
	struct relay_bridge *bridge = endpoint->bridge;

	if (bridge->mode != MEDIA_ARBITRATE) {
		deadlines_note_audio(bridge);
		return true;
	}
	if (!holds_floor(endpoint))
		look_ahead(endpoint, MEDIA_FLOOR);
	return floor_audio(&bridge->floor, &endpoint->member, bridge->thread->now_ms);
}

/* We cannot open end-to-end audio, but can tell clear audio from it by the key's ID. */
static bool lacks_required_mki(const struct relay_endpoint *endpoint, const struct packet *packet,
			       const struct rtp_header *header)
{
	const uint32_t *required = endpoint->required_mki;

	if (!requires_mki(endpoint))
		return false;
	if (header->payload_len < END_TO_END_TRAILER_LEN)
		return true;

	uint32_t mki = octets_get32(packet->data + packet->len - sizeof(mki));

	return mki == 0 || (mki != required[0] && mki != required[1]);
}

static void relay_speech(struct relay_endpoint *endpoint, struct packet *packet,
			 uint8_t payload_type)
{
	if (endpoint->may_send && !may_speak(endpoint)) {
		drop(endpoint, MEDIA_RTP, MEDIA_DROP_NOT_HOLDER, packet);
		return;
	}

	enum audio_outcome outcome = transmit_audio(endpoint, packet, payload_type);

	if (outcome == AUDIO_SENT)
		tally(&endpoint->shared.packets);
	else if (outcome == AUDIO_ON_HOLD)
		drop(endpoint, MEDIA_RTP, MEDIA_DROP_ON_HOLD, packet);
}

static bool is_empty(const struct relay_endpoint *endpoint, const struct rtp_header *header)
{
	if (!endpoint->end_to_end)
		return header->payload_len == 0;
	return header->payload_len <= END_TO_END_TRAILER_LEN ||
	       (header->payload_len == GROUP_KEY_TRAILER_LEN && !requires_mki(endpoint));
}

static void handle_rtp(struct relay_endpoint *endpoint, struct packet *packet)
{
	struct rtp_header header;

	if (rtcp_has_header(packet->data, packet->len)) {
		take_stray_report(endpoint, MEDIA_RTP, packet);
		return;
	}
	if ((endpoint->end_to_end ? rtp_parse_sealed : rtp_parse)(&header, packet->data,
								  packet->len)) {
		drop(endpoint, MEDIA_RTP, MEDIA_DROP_MALFORMED, packet);
		return;
	}
	if (lacks_required_mki(endpoint, packet, &header)) {
		drop(endpoint, MEDIA_RTP, MEDIA_DROP_UNAUTHENTIC, packet);
		return;
	}
	learning_confirm(endpoint, MEDIA_RTP, packet);

	uint8_t payload_type = endpoint->payload_types.inbound[header.payload_type];
	bool is_taken = payload_type != MEDIA_NO_PAYLOAD_TYPE;

	if (is_empty(endpoint, &header)) {
		/* A keep-alive. One that we cannot read may be a short frame in another suite. */
		if (endpoint->end_to_end && is_taken &&
		    (endpoint->bridge->mode != MEDIA_ARBITRATE || holds_floor(endpoint)))
			transmit_audio(endpoint, packet, payload_type);
	} else if (is_taken) {
		endpoint->audio_ssrc = header.ssrc;
		relay_speech(endpoint, packet, payload_type);
	} else {
		drop(endpoint, MEDIA_RTP, MEDIA_DROP_UNEXPECTED, packet);
	}
}

/* How many floor messages the datagram holds, or -1 if any part of it is malformed. */
static int count_messages(const struct packet *packet)
{
	struct floor_msg msg;
	int count = 0;

	if (packet->len < RTCP_HEADER_LEN)
		return -1;
	for (size_t at = 0, used; at < packet->len; at += used) {
		int err = floor_msg_parse(&msg, packet->data + at, packet->len - at, &used);

		if (err == EBADMSG)
			return -1;
		count += err == 0;
	}
	return count;
}

/* Whether its reports may be SRTCP under a key that we lack, and somebody may take them so. */
static bool may_report_end_to_end(const struct relay_endpoint *endpoint)
{
	if (!endpoint->end_to_end || protection_covers(endpoint->protection, MEDIA_RTCP))
		return false;
	if (is_group(endpoint->bridge))
		return true;
	FOR_EACH_LISTENER (listener, endpoint) {
		if (!protection_covers(listener->protection, MEDIA_RTCP))
			return true;
	}
	return false;
}

/* A floor message must not pass as a report: we would seal it under a listener's floor key. */
static void handle_rtcp(struct relay_endpoint *endpoint, struct packet *packet)
{
	int messages = count_messages(packet);

	if (may_report_end_to_end(endpoint) ? !rtcp_has_header(packet->data, packet->len)
					    : messages < 0) {
		drop(endpoint, MEDIA_RTCP, MEDIA_DROP_MALFORMED, packet);
	} else if (messages > 0) {
		drop(endpoint, MEDIA_RTCP, MEDIA_DROP_UNEXPECTED, packet);
	} else {
		learning_confirm(endpoint, MEDIA_RTCP, packet);
		/* From every member to every other, reports would outweigh the audio. */
		if (!is_group(endpoint->bridge) || holds_floor(endpoint))
			transmit_report(endpoint, packet, messages < 0);
	}
}

static void arbitrate(struct relay_endpoint *endpoint, const struct packet *packet, bool moved)
{
	struct relay_bridge *bridge = endpoint->bridge;
	struct floor_msg msg;

	for (size_t at = 0, used; at < packet->len; at += used) {
		if (floor_msg_parse(&msg, packet->data + at, packet->len - at, &used) != 0)
			continue;
		log_event_for(bridge->config.traced, LEVEL_DEBUG, "floor_received",
			      LOG_TEXT("call", bridge->log_id), LOG_TEXT("from", endpoint->label),
			      LOG_TEXT("message", floor_type_name(msg.type)));
		if (msg.type == FLOOR_RELEASE && holds_floor(endpoint))
			look_ahead(endpoint, MEDIA_RTP);
		if (!floor_message(&bridge->floor, &endpoint->member, &msg, bridge->thread->now_ms))
			drop(endpoint, MEDIA_FLOOR, MEDIA_DROP_UNEXPECTED, packet);
		/* Any other message has been answered with the state of the floor. */
		moved = moved && msg.type == FLOOR_ACK;
	}
	if (moved)
		floor_resend_state(&bridge->floor, &endpoint->member, bridge->thread->now_ms);
}

/* Passes on the floor messages, and nothing else that the datagram holds. */
static void forward(struct relay_endpoint *endpoint, struct packet *packet)
{
	struct floor_msg msg;
	size_t kept = 0;

	for (size_t at = 0, used; at < packet->len; at += used) {
		if (floor_msg_parse(&msg, packet->data + at, packet->len - at, &used) != 0)
			continue;
		/* Keeps the end of a burst ahead of the message that ends it. */
		if (msg.type == FLOOR_RELEASE || msg.type == FLOOR_IDLE)
			look_ahead(endpoint, MEDIA_RTP);
		memmove(packet->data + kept, packet->data + at, used);
		kept += used;
	}
	packet->len = kept;
	transmit_floor_messages(endpoint, packet);
}

static void handle_floor(struct relay_endpoint *endpoint, struct packet *packet)
{
	int messages = count_messages(packet);

	if (messages < 0 || messages > MESSAGES_MAX) {
		drop(endpoint, MEDIA_FLOOR, MEDIA_DROP_MALFORMED, packet);
	} else if (messages == 0) {
		take_stray_report(endpoint, MEDIA_FLOOR, packet);
	} else {
		bool moved = learning_confirm(endpoint, MEDIA_FLOOR, packet);

		if (endpoint->bridge->mode == MEDIA_ARBITRATE)
			arbitrate(endpoint, packet, moved);
		else
			forward(endpoint, packet);
	}
}

static bool open_sealed(struct relay_endpoint *endpoint, enum media_channel kind,
			struct packet *packet)
{
	bool is_multiplexed = kind == MEDIA_RTP && rtcp_has_header(packet->data, packet->len);
	int err;

	/* The key may serve other calls; the SSRC that we chose shows that this one is meant. */
	if (kind == MEDIA_FLOOR && endpoint->expect_ssrc && packet->len >= RTCP_HEADER_LEN &&
	    rtcp_ssrc(packet->data) != endpoint->expect_ssrc)
		err = EBADMSG;
	else
		err = protection_open(endpoint->protection, is_multiplexed ? MEDIA_RTCP : kind,
				      packet->data, &packet->len);
	if (protection_wants_checkpoint(endpoint->protection))
		deadlines_want_checkpoint(endpoint);
	if (err)
		drop(endpoint, kind, err == EALREADY ? MEDIA_DROP_REPLAYED : MEDIA_DROP_UNAUTHENTIC,
		     packet);
	return err == 0;
}

static bool within_rate(struct relay_endpoint *endpoint, enum media_channel kind,
			const struct packet *packet)
{
	const struct relay_bridge *bridge = endpoint->bridge;
	bool is_costly = kind == MEDIA_RTP && bridge->floor.member_count > LARGE_GROUP;

	return channel_within_rate(&endpoint->channels[kind], &packet->from,
				   is_costly ? LARGE_GROUP_AUDIO_COST : 1, bridge->thread->woke_us);
}

static void handle(struct relay_endpoint *endpoint, enum media_channel kind, struct packet *packet)
{
	static void (*const handlers[MEDIA_CHANNELS])(struct relay_endpoint *, struct packet *) = {
		[MEDIA_RTP] = handle_rtp,
		[MEDIA_RTCP] = handle_rtcp,
		[MEDIA_FLOOR] = handle_floor,
	};

	if (is_closed(endpoint) ||
	    atomic_load_explicit(&endpoint->bridge->shared.closed, memory_order_relaxed))
		return;
	if (!learning_admits(endpoint, kind, packet))
		drop(endpoint, kind, MEDIA_DROP_STRANGER, packet);
	else if (!within_rate(endpoint, kind, packet))
		drop(endpoint, kind, MEDIA_DROP_FLOOD, packet);
	else if (packet->len > PACKET_MAX)
		drop(endpoint, kind, MEDIA_DROP_MALFORMED, packet);
	else if (learning_is_keep_alive(endpoint, kind, packet))
		take_keep_alive(endpoint, kind, packet);
	else if (!protection_covers(endpoint->protection, kind) ||
		 open_sealed(endpoint, kind, packet))
		handlers[kind](endpoint, packet);
}

static bool read_one(struct relay_endpoint *endpoint, enum media_channel kind)
{
	struct packet packet;

	if (!channel_read(&endpoint->channels[kind], &packet))
		return false;
	handle(endpoint, kind, &packet);
	return true;
}

static void on_readable(UNUSED struct ev_loop *loop, ev_io *watcher, UNUSED int events)
{
	struct relay_endpoint *endpoint = watcher->data;

	read_one(endpoint, (enum media_channel)(watcher - endpoint->watchers));
	deadlines_refresh(endpoint->bridge);
}

/*
 * With many calls, each is out of the processor's cache by the time of its next packet. Every pass
 * goes one pointer further for the whole batch, so that the waits for memory overlap.
 */
static void prefetch_batch(void *const *ready, size_t count)
{
	const size_t endpoint_len = offsetof(struct relay_endpoint, channels[MEDIA_RTP + 1]);

	for (size_t i = 0; i < count; i++)
		prefetch(ready[i], endpoint_len);
	for (size_t i = 0; i < count; i++) {
		const struct relay_endpoint *talker = ready[i];

		prefetch(talker->bridge, offsetof(struct relay_bridge, handle));
		prefetch(talker->next, endpoint_len);
		if (talker->learns_addresses)
			prefetch(&talker->learning.channels[MEDIA_RTP],
				 sizeof(struct channel_learning));
	}
	for (unsigned depth = 0; depth < PROTECTION_DEPTH; depth++) {
		for (size_t i = 0; i < count; i++) {
			const struct relay_endpoint *talker = ready[i];

			protection_prefetch(talker->protection, CRYPTO_RECEIVE, depth);
			protection_prefetch(talker->next->protection, CRYPTO_SEND, depth);
		}
	}
}

void receive_audio(void *const *ready, size_t count)
{
	prefetch_batch(ready, count);
	for (size_t i = 0; i < count; i++) {
		struct relay_endpoint *endpoint = ready[i];

		read_one(endpoint, MEDIA_RTP);
		deadlines_refresh(endpoint->bridge);
	}
}

void receive_waiting_audio(struct relay_endpoint *endpoint)
{
	look_ahead(endpoint, MEDIA_RTP);
}

/* Passes on the newest of the audio that has waited, without letting the stale hold it up. */
static void read_backlog(struct relay_endpoint *endpoint)
{
	struct packet ring[BACKLOG_KEPT + 1];
	const struct channel *channel = &endpoint->channels[MEDIA_RTP];
	size_t kept = endpoint->restores > 0 ? BACKLOG_KEPT_AT_RESTORE : BACKLOG_KEPT;
	size_t count = 0;

	for (size_t reads = 0; reads < BACKLOG_MAX; reads++) {
		struct packet *packet = &ring[count % ARRAY_LEN(ring)];

		if (!channel_read(channel, packet))
			break;
		if (learning_admits(endpoint, MEDIA_RTP, packet))
			count++;
		else
			drop(endpoint, MEDIA_RTP, MEDIA_DROP_STRANGER, packet);
	}
	for (size_t i = 0; i < count; i++) {
		if (i + kept < count)
			transmit_count_drop(endpoint, MEDIA_RTP, MEDIA_DROP_UNEXPECTED,
					    &channel->peer);
		else
			handle(endpoint, MEDIA_RTP, &ring[i % ARRAY_LEN(ring)]);
	}
}

static void watch(struct relay_endpoint *endpoint, enum media_channel kind)
{
	struct media_thread *thread = endpoint->bridge->thread;
	ev_io *watcher = &endpoint->watchers[kind];
	int fd = endpoint->channels[kind].fd;

	if (fd < 0 || (kind == MEDIA_RTP && media_thread_watch_audio(thread, fd, endpoint)))
		return;
	ev_io_init(watcher, on_readable, fd, EV_READ);
	watcher->data = endpoint;
	ev_io_start(thread->loop, watcher);
}

void receive_start(struct relay_endpoint *endpoint)
{
	read_backlog(endpoint);
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
		watch(endpoint, kind);
}

void receive_stop(struct relay_endpoint *endpoint)
{
	struct media_thread *thread = endpoint->bridge->thread;

	media_thread_forget_audio(thread, endpoint->channels[MEDIA_RTP].fd);
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
		ev_io_stop(thread->loop, &endpoint->watchers[kind]);
}

void receive_discard(const struct relay_endpoint *endpoint)
{
	struct packet packet;

	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++) {
		size_t reads = 0;

		while (reads < BACKLOG_MAX && channel_read(&endpoint->channels[kind], &packet))
			reads++;
	}
}
