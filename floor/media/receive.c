/*
 * The packet path. A socket gets one read for each turn of the loop, so a flood on one cannot
 * starve the others. A packet has its source and rate checked, is opened and parsed, and only
 * then may teach an address or reach the floor machine.
 */
#include <errno.h>
#include <string.h>

#include "floor/media/call.h"
#include "lib/base/log.h"
#include "lib/wire/rtp.h"
#include "lib/wire/rtp_octets.h"

/* An SRTP packet under a PCK has a tag and an MKI even when empty (TS 33.180 7.5). */
#define END_TO_END_TRAILER_LEN 20
/* A second of speech. More would let releases take all the time of a thread that is behind. */
#define LOOK_AHEAD_MAX 50
#define MESSAGES_MAX 8 /* in one datagram */
/* Of the audio that waited for the start, the last second passes; older is early media. */
#define BACKLOG_KEPT 50
/* After a crash all calls start together, and one's stale audio would hold up the others. */
#define BACKLOG_KEPT_AT_RESTORE 5
#define BACKLOG_MAX 4096

static bool read_one(struct leg *leg, enum media_channel kind);

/* The first drop of each kind is logged; the rest are only counted. */
static void drop(struct leg *leg, enum media_channel kind, enum media_drop reason,
		 const struct addr *peer)
{
	struct media_call *call = leg->call;
	bool is_routine = reason == MEDIA_DROP_UNEXPECTED || reason == MEDIA_DROP_NOT_HOLDER ||
			  reason == MEDIA_DROP_ON_HOLD;
	char text[ADDR_TEXT_SIZE];

	tally(&call->dropped);
	tally(&call->thread->dropped[reason]);
	if ((call->drops_logged >> reason & 1) ||
	    (is_routine && !call->traced && !log_enabled(LEVEL_DEBUG)))
		return;
	call->drops_logged |= 1U << reason;
	log_limited(LEVEL_INFO, "media_dropped", LOG_TEXT("call", call->log_id),
		    LOG_TEXT("leg", media_side_names[leg->side]),
		    LOG_TEXT("channel", media_channel_names[kind]),
		    LOG_TEXT("reason", media_drop_names[reason]),
		    LOG_TEXT("peer", addr_format(peer, text)));
}

bool relay_send(struct leg *leg, enum media_channel kind, struct packet *packet)
{
	const struct channel *channel = &leg->channels[kind];
	int err = 0;

	if (protection_covers(leg->protection, kind))
		err = protection_seal(leg->protection, kind, packet->data, &packet->len);
	if (!err && channel_write(leg, channel, packet->data, packet->len))
		return true;
	drop(leg, kind, err == EALREADY ? MEDIA_DROP_REPLAYED : MEDIA_DROP_UNSENT, &channel->peer);
	return false;
}

static bool pass_on(struct leg *from, enum media_channel kind, struct packet *packet)
{
	if (!relay_send(leg_opposite(from), kind, packet))
		return false;
	tally(&from->call->thread->relayed[kind]);
	return true;
}

/* What was sent to the floor port's earlier peer may never have arrived. */
static void take_keep_alive(struct leg *leg, enum media_channel kind, const struct packet *packet)
{
	struct media_call *call = leg->call;

	if (learning_confirm(leg, kind, packet) && kind == MEDIA_FLOOR &&
	    call->mode == MEDIA_ARBITRATE)
		floor_resend_state(&call->floor, &leg->member, call->thread->now_ms);
}

/* Good RTCP that has no use on this port still shows where its sender is. */
static void take_stray_report(struct leg *leg, enum media_channel kind, const struct packet *packet)
{
	take_keep_alive(leg, kind, packet);
	drop(leg, kind, MEDIA_DROP_UNEXPECTED, &packet->from);
}

/*
 * Audio and floor messages wait in different sockets. Before a Floor Release ends a burst, or
 * audio is refused for want of a grant, what waits in the other socket has its turn. Once there
 * is a grant the audio goes first, for the next message may be its release.
 */
static void look_ahead(struct leg *leg, enum media_channel kind)
{
	struct media_call *call = leg->call;

	if (call->looking_ahead)
		return;
	call->looking_ahead = true;
	for (int i = 0; i < LOOK_AHEAD_MAX && read_one(leg, kind); i++) {
		if (kind == MEDIA_FLOOR && call->floor.holder == &leg->member)
			break;
	}
	call->looking_ahead = false;
}

static bool may_speak(struct leg *leg)
{
	struct media_call *call = leg->call;

	if (call->mode != MEDIA_ARBITRATE) {
		if (call->silence_ends_ms != FLOOR_NEVER)
			call->silence_ends_ms = call->thread->now_ms + call->settings.t4_ms;
		return true;
	}
	if (call->floor.holder != &leg->member)
		look_ahead(leg, MEDIA_FLOOR);
	return floor_audio(&call->floor, &leg->member, call->thread->now_ms);
}

static bool may_pass(const struct leg *leg)
{
	const struct leg *listener = leg_opposite(leg);

	return leg->may_send && listener->may_receive && !listener->member.declines_audio;
}

/* We cannot open end-to-end audio, but can tell clear audio from it by the key's ID. */
static bool lacks_required_mki(const struct leg *leg, const struct packet *packet,
			       const struct rtp_header *header)
{
	const uint32_t *required = leg->required_mki;

	if (!leg_requires_mki(leg))
		return false;
	if (header->payload_len < END_TO_END_TRAILER_LEN)
		return true;

	uint32_t mki = octets_get32(packet->data + packet->len - sizeof(mki));

	return mki == 0 || (mki != required[0] && mki != required[1]);
}

static void handle_rtp(struct leg *leg, struct packet *packet)
{
	const struct media_call *call = leg->call;
	struct rtp_header header;

	if (rtcp_has_header(packet->data, packet->len)) {
		take_stray_report(leg, MEDIA_RTP, packet);
		return;
	}
	if ((leg->end_to_end ? rtp_parse_sealed : rtp_parse)(&header, packet->data, packet->len)) {
		drop(leg, MEDIA_RTP, MEDIA_DROP_MALFORMED, &packet->from);
		return;
	}
	if (lacks_required_mki(leg, packet, &header)) {
		drop(leg, MEDIA_RTP, MEDIA_DROP_UNAUTHENTIC, &packet->from);
		return;
	}
	learning_confirm(leg, MEDIA_RTP, packet);

	uint8_t payload_type = leg->payload_types[header.payload_type];
	bool is_taken = payload_type != MEDIA_NO_PAYLOAD_TYPE;

	if (header.payload_len <= (leg->end_to_end ? END_TO_END_TRAILER_LEN : 0)) {
		/* A keep-alive. One that we cannot read may be a short frame in another suite. */
		if (leg->end_to_end && is_taken && may_pass(leg) &&
		    (call->mode != MEDIA_ARBITRATE || call->floor.holder == &leg->member))
			pass_on(leg, MEDIA_RTP, packet);
		return;
	}
	if (!is_taken) {
		drop(leg, MEDIA_RTP, MEDIA_DROP_UNEXPECTED, &packet->from);
		return;
	}
	rtp_set_payload_type(packet->data, payload_type);
	leg->audio_ssrc = header.ssrc;
	if (leg->may_send && !may_speak(leg))
		drop(leg, MEDIA_RTP, MEDIA_DROP_NOT_HOLDER, &packet->from);
	else if (!may_pass(leg))
		drop(leg, MEDIA_RTP, MEDIA_DROP_ON_HOLD, &packet->from);
	else if (pass_on(leg, MEDIA_RTP, packet))
		tally(&leg->packets);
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

/* A floor message must not pass as a report: we would seal it under the other leg's floor key. */
static void handle_rtcp(struct leg *leg, struct packet *packet)
{
	int messages = count_messages(packet);
	bool is_opaque = leg->end_to_end && !protection_covers(leg->protection, MEDIA_RTCP) &&
			 !protection_covers(leg_opposite(leg)->protection, MEDIA_RTCP);

	if (is_opaque ? !rtcp_has_header(packet->data, packet->len) : messages < 0) {
		drop(leg, MEDIA_RTCP, MEDIA_DROP_MALFORMED, &packet->from);
	} else if (messages > 0) {
		drop(leg, MEDIA_RTCP, MEDIA_DROP_UNEXPECTED, &packet->from);
	} else {
		learning_confirm(leg, MEDIA_RTCP, packet);
		pass_on(leg, MEDIA_RTCP, packet);
	}
}

static void arbitrate(struct leg *leg, const struct packet *packet, bool moved)
{
	struct media_call *call = leg->call;
	struct floor_msg msg;

	for (size_t at = 0, used; at < packet->len; at += used) {
		if (floor_msg_parse(&msg, packet->data + at, packet->len - at, &used) != 0)
			continue;
		log_event_for(call->traced, LEVEL_DEBUG, "floor_received",
			      LOG_TEXT("call", call->log_id),
			      LOG_TEXT("from", media_side_names[leg->side]),
			      LOG_TEXT("message", floor_type_name(msg.type)));
		if (msg.type == FLOOR_RELEASE && call->floor.holder == &leg->member)
			look_ahead(leg, MEDIA_RTP);
		if (!floor_message(&call->floor, &leg->member, &msg, call->thread->now_ms))
			drop(leg, MEDIA_FLOOR, MEDIA_DROP_UNEXPECTED, &packet->from);
		/* Any other message has been answered with the state of the floor. */
		moved = moved && msg.type == FLOOR_ACK;
	}
	if (moved)
		floor_resend_state(&call->floor, &leg->member, call->thread->now_ms);
}

/* TS 24.380 6.4: unknown subtypes and fields pass, and only the header's SSRC changes. */
static void forward(struct leg *leg, struct packet *packet)
{
	struct floor_msg msg;
	size_t kept = 0;

	for (size_t at = 0, used; at < packet->len; at += used) {
		if (floor_msg_parse(&msg, packet->data + at, packet->len - at, &used) != 0)
			continue;
		/* Keeps the end of a burst ahead of the message that ends it. */
		if (msg.type == FLOOR_RELEASE || msg.type == FLOOR_IDLE)
			look_ahead(leg, MEDIA_RTP);
		memmove(packet->data + kept, packet->data + at, used);
		rtcp_set_ssrc(packet->data + kept, leg_opposite(leg)->send_ssrc);
		kept += used;
	}
	packet->len = kept;
	pass_on(leg, MEDIA_FLOOR, packet);
}

static void handle_floor(struct leg *leg, struct packet *packet)
{
	int messages = count_messages(packet);

	if (messages < 0 || messages > MESSAGES_MAX) {
		drop(leg, MEDIA_FLOOR, MEDIA_DROP_MALFORMED, &packet->from);
	} else if (messages == 0) {
		take_stray_report(leg, MEDIA_FLOOR, packet);
	} else {
		bool moved = learning_confirm(leg, MEDIA_FLOOR, packet);

		if (leg->call->mode == MEDIA_ARBITRATE)
			arbitrate(leg, packet, moved);
		else
			forward(leg, packet);
	}
}

static bool open_sealed(struct leg *leg, enum media_channel kind, struct packet *packet)
{
	bool is_multiplexed = kind == MEDIA_RTP && rtcp_has_header(packet->data, packet->len);
	int err;

	/* The key may serve other calls; the SSRC that we chose shows that this one is meant. */
	if (kind == MEDIA_FLOOR && leg->expect_ssrc && packet->len >= RTCP_HEADER_LEN &&
	    rtcp_ssrc(packet->data) != leg->expect_ssrc)
		err = EBADMSG;
	else
		err = protection_open(leg->protection, is_multiplexed ? MEDIA_RTCP : kind,
				      packet->data, &packet->len);
	if (protection_take_news(leg->protection))
		running_remember(leg->call);
	if (err)
		drop(leg, kind, err == EALREADY ? MEDIA_DROP_REPLAYED : MEDIA_DROP_UNAUTHENTIC,
		     &packet->from);
	return err == 0;
}

static void handle(struct leg *leg, enum media_channel kind, struct packet *packet)
{
	static void (*const handlers[MEDIA_CHANNELS])(struct leg *, struct packet *) = {
		[MEDIA_RTP] = handle_rtp,
		[MEDIA_RTCP] = handle_rtcp,
		[MEDIA_FLOOR] = handle_floor,
	};
	struct channel *channel = &leg->channels[kind];

	if (atomic_load_explicit(&leg->call->closed, memory_order_relaxed))
		return;
	if (!learning_admits(leg, channel, packet))
		drop(leg, kind, MEDIA_DROP_STRANGER, &packet->from);
	else if (!channel_within_rate(channel, &packet->from, leg->call->thread->woke_us))
		drop(leg, kind, MEDIA_DROP_FLOOD, &packet->from);
	else if (packet->len > PACKET_MAX)
		drop(leg, kind, MEDIA_DROP_MALFORMED, &packet->from);
	else if (learning_is_keep_alive(leg, kind, packet))
		take_keep_alive(leg, kind, packet);
	else if (!protection_covers(leg->protection, kind) || open_sealed(leg, kind, packet))
		handlers[kind](leg, packet);
}

static bool read_one(struct leg *leg, enum media_channel kind)
{
	struct packet packet;

	if (!channel_read(&leg->channels[kind], &packet))
		return false;
	handle(leg, kind, &packet);
	return true;
}

static void on_readable(UNUSED struct ev_loop *loop, ev_io *watcher, UNUSED int events)
{
	struct leg *leg = watcher->data;

	read_one(leg, CONTAINER_OF(watcher, struct channel, watcher)->kind);
	running_settle(leg->call);
}

/*
 * With many calls, each is out of the processor's cache by the time of its next packet. Every pass
 * goes one pointer further for the whole batch, so that the waits for memory overlap.
 */
static void prefetch_batch(void *const *ready, size_t count)
{
	for (size_t i = 0; i < count; i++)
		prefetch(ready[i], 1);
	for (size_t i = 0; i < count; i++)
		prefetch(((struct leg *)ready[i])->call, offsetof(struct media_call, memory));
	for (unsigned depth = 0; depth < PROTECTION_DEPTH; depth++) {
		for (size_t i = 0; i < count; i++) {
			const struct leg *leg = ready[i];

			protection_prefetch(leg->protection, CRYPTO_RECEIVE, depth);
			protection_prefetch(leg_opposite(leg)->protection, CRYPTO_SEND, depth);
		}
	}
}

void relay_read_audio(void *const *ready, size_t count)
{
	prefetch_batch(ready, count);
	for (size_t i = 0; i < count; i++) {
		struct leg *leg = ready[i];

		read_one(leg, MEDIA_RTP);
		running_settle(leg->call);
	}
}

void relay_check_silence(struct media_call *call)
{
	for (int side = 0; side < FLOOR_SIDES; side++)
		look_ahead(&call->legs[side], MEDIA_RTP);
}

/* Passes on the newest of the audio that has waited, without letting the stale hold it up. */
static void read_backlog(struct leg *leg)
{
	struct packet ring[BACKLOG_KEPT + 1];
	const struct channel *channel = &leg->channels[MEDIA_RTP];
	size_t kept = leg->call->memory.restores > 0 ? BACKLOG_KEPT_AT_RESTORE : BACKLOG_KEPT;
	size_t count = 0;

	for (size_t reads = 0; reads < BACKLOG_MAX; reads++) {
		struct packet *packet = &ring[count % ARRAY_LEN(ring)];

		if (!channel_read(channel, packet))
			break;
		if (learning_admits(leg, channel, packet))
			count++;
		else
			drop(leg, MEDIA_RTP, MEDIA_DROP_STRANGER, &packet->from);
	}
	for (size_t i = 0; i < count; i++) {
		if (i + kept < count)
			drop(leg, MEDIA_RTP, MEDIA_DROP_UNEXPECTED, &channel->peer);
		else
			handle(leg, MEDIA_RTP, &ring[i % ARRAY_LEN(ring)]);
	}
}

static void watch(struct leg *leg, struct channel *channel)
{
	struct media_thread *thread = leg->call->thread;

	if (channel->fd < 0 ||
	    (channel->kind == MEDIA_RTP && media_thread_watch_audio(thread, channel->fd, leg)))
		return;
	ev_io_init(&channel->watcher, on_readable, channel->fd, EV_READ);
	channel->watcher.data = leg;
	ev_io_start(thread->loop, &channel->watcher);
}

void relay_start(struct media_call *call)
{
	for (int side = 0; side < FLOOR_SIDES; side++) {
		struct leg *leg = &call->legs[side];

		read_backlog(leg);
		for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
			watch(leg, &leg->channels[kind]);
	}
}

void relay_stop(struct media_call *call)
{
	for (int side = 0; side < FLOOR_SIDES; side++) {
		struct channel *channels = call->legs[side].channels;

		media_thread_forget_audio(call->thread, channels[MEDIA_RTP].fd);
		for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++) {
			ev_io_stop(call->thread->loop, &channels[kind].watcher);
			channel_close(&channels[kind]);
		}
	}
}
