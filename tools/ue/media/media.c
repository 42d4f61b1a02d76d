#include "tools/ue/media/media.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "lib/base/text.h"
#include "tools/ue/base/event.h"
#include "tools/ue/floor/direct.h"
#include "tools/ue/floor/participant.h"
#include "tools/ue/media/negotiation.h"
#include "tools/ue/media/speech.h"

struct ue_media {
	struct handset *handset;
	const struct media_host *host;
	void *user;
	char peer[URI_SIZE];
	struct negotiation negotiation;
	struct speech speech;
	struct ue_channel floor_channel;
	union {
		struct ue_participant participant;
		struct direct_floor direct;
	};
	struct floor_machine *floor; /* one of those two once started, if there is floor control */
	struct timer timer;

	bool started;
	bool inactive;
	bool broadcast;
	bool has_talked;
	int64_t created_us, started_us;
	int64_t pressed_us; /* 0 unless a press waits for its grant */
	int64_t keep_alive_due_ms;
};

static bool is_off_network(const struct ue_media *media)
{
	return media->handset->options->off_network;
}

static void schedule(struct ue_media *media)
{
	int64_t due_ms = earlier(speech_deadline(&media->speech), media->keep_alive_due_ms);

	timer_start_at(&media->timer,
		       media->floor ? earlier(due_ms, floor_deadline(media->floor)) : due_ms);
}

static void send_floor_message(void *user, const struct floor_msg *msg)
{
	struct ue_media *media = user;
	struct ue_packet packet;

	packet.len = floor_msg_write(msg, packet.data, PACKET_MAX);
	if (packet.len > 0)
		channel_send(&media->floor_channel, &packet);
}

/* The server may assign the audio SSRC (TS 24.380 8.2.3.16). */
static void talk(void *user, bool talking, const struct floor_msg *grant)
{
	struct ue_media *media = user;

	if (grant && (grant->fields & FLOOR_HAS(SSRC)))
		media->speech.ssrc = grant->ssrc;
	speech_talk(&media->speech, talking, clock_mono_ms());
	if (!talking)
		return;
	media->has_talked = true;
	if (media->pressed_us)
		event_emit(EVENT_FLOOR_GRANTED,
			   LOG_INT("access_us", clock_mono_us() - media->pressed_us));
	else
		event_emit_bare(EVENT_FLOOR_GRANTED);
	media->pressed_us = 0;
}

static void note_inactivity(void *user)
{
	((struct ue_media *)user)->inactive = true;
}

static void keep_alive(struct ue_media *media, int64_t now_ms)
{
	media->keep_alive_due_ms = now_ms + media->handset->options->settings.keep_alive_ms;
	speech_keep_alive(&media->speech, now_ms);
	if (media->floor)
		participant_keep_alive(&media->participant);
}

static void on_timer(struct timer *timer)
{
	struct ue_media *media = CONTAINER_OF(timer, struct ue_media, timer);
	int64_t now_ms = clock_mono_ms();

	if (media->floor)
		media->floor->ops->advance(media->floor, now_ms);
	if (media->keep_alive_due_ms <= now_ms)
		keep_alive(media, now_ms);
	speech_advance(&media->speech, now_ms);
	schedule(media);
	if (media->inactive)
		media->host->inactive(media->user);
}

static void on_rtp(struct watch *watch)
{
	struct ue_media *media = CONTAINER_OF(watch, struct ue_media, speech.rtp.udp.watch);
	uint32_t ssrc;

	if (!speech_receive(&media->speech, &ssrc, clock_mono_ms()))
		return;
	if (!media->started)
		media->host->received(media->user);
	if (media->floor)
		media->floor->ops->speech(media->floor, ssrc, clock_mono_ms());
	schedule(media);
}

static void on_rtcp(struct watch *watch)
{
	speech_receive_report(CONTAINER_OF(watch, struct speech, rtcp.udp.watch));
}

/*
 * One CSK serves both directions of many calls, so a packet of ours, or one from an earlier call,
 * would pass as genuine. Its SSRC gives it away.
 */
static bool is_replayed(const struct ue_media *media, const struct floor_msg *msg)
{
	const struct negotiation *negotiation = &media->negotiation;

	if (!media->handset->keys.has_csk)
		return false;
	if (negotiation->agreed.floor_fmtp.has_floor_ssrc)
		return msg->sender_ssrc != negotiation->floor_ssrc;
	return msg->sender_ssrc == negotiation->ssrc;
}

static void on_floor_packet(struct watch *watch)
{
	struct ue_media *media = CONTAINER_OF(watch, struct ue_media, floor_channel.udp.watch);
	struct ue_packet packet;
	size_t used;

	if (!channel_receive(&media->floor_channel, &packet))
		return;
	for (size_t at = 0; at < packet.len; at += used) {
		struct floor_msg msg;
		int err = floor_msg_parse(&msg, packet.data + at, packet.len - at, &used);

		if (err == ENOMSG)
			continue;
		if (err || is_replayed(media, &msg)) {
			media->floor_channel.dropped++;
			break;
		}
		if (!media->started)
			media->host->received(media->user);
		if (media->floor)
			media->floor->ops->message(media->floor, &msg, clock_mono_ms());
	}
	schedule(media);
	if (media->broadcast && media->has_talked && media->floor->talker == TALKER_NOBODY &&
	    !media_is_pressed(media))
		media->host->broadcast_over(media->user);
}

int media_new(struct ue_media **mediap, struct handset *handset, const char *peer,
	      const struct addr *peer_host, const struct media_host *host, void *user)
{
	struct ue_media *media = calloc(1, sizeof(*media));
	int err;

	if (!media)
		return ENOMEM;
	media->handset = handset;
	media->host = host;
	media->user = user;
	media->created_us = clock_mono_us();
	media->keep_alive_due_ms = NEVER;
	media->floor_channel.srtcp_index = &handset->keys.srtcp_index;
	text_copy(media->peer, sizeof(media->peer), peer);
	timer_init(&media->timer, handset->loop, on_timer);
	if ((err = speech_open(&media->speech, handset)) != 0 ||
	    (err = udp_open(&media->floor_channel.udp, &handset->address)) != 0) {
		media_free(media);
		return err;
	}
	media->negotiation = (struct negotiation){
		.handset = handset,
		.protection = { .handset = handset, .peer = media->peer },
		.audio = media->speech.rtp.udp.local,
		.floor = media->floor_channel.udp.local,
		.ssrc = media->speech.ssrc,
		.floor_ssrc = random_u32() | 1,
		.cname = media->speech.cname_attribute,
	};
	if (peer_host)
		media->negotiation.peer_host = *peer_host;
	*mediap = media;
	return 0;
}

void media_free(struct ue_media *media)
{
	if (!media)
		return;
	timer_destroy(&media->timer);
	speech_close(&media->speech);
	channel_close(&media->floor_channel);
	negotiation_free(&media->negotiation);
	free(media);
}

/* Speech that arrived just ahead of the release still waits in the socket. */
static void drain_speech(struct ue_media *media)
{
	uint32_t ssrc;

	for (int i = 0; i < JITTER_SLOTS; i++)
		speech_receive(&media->speech, &ssrc, clock_mono_ms());
	jitter_flush(&media->speech.jitter);
}

void media_end(struct ue_media *media, const struct call_end *end)
{
	const struct speech *speech = &media->speech;

	if (media->started) {
		drain_speech(media);
		event_emit(EVENT_CALL_ENDED, LOG_TEXT("peer", media->peer),
			   LOG_TEXT("ended_by", end->by_peer ? "remote" : "local"),
			   LOG_TEXT("reason", end->reason),
			   LOG_INT("duration_ms", (clock_mono_us() - media->started_us) / 1000),
			   LOG_INT("packets_sent", speech->reports.packets_sent),
			   LOG_INT("packets_received", speech->reports.packets_received),
			   LOG_INT("packets_lost", speech->reports.packets_lost),
			   LOG_INT("packets_dropped", speech->rtp.dropped + speech->rtcp.dropped +
							      media->floor_channel.dropped));
	} else {
		call_show_failed(media->peer, end);
	}
	media_free(media);
}

/* With mc_floor_ssrc, the receiver chooses the SSRC in the header (TS 24.380 4.3.3.1). */
static void apply_floor_fmtp(struct ue_media *media)
{
	const struct sdp_floor *fmtp = &media->negotiation.agreed.floor_fmtp;
	struct floor_machine *floor = media->floor;

	floor->queueing = fmtp->queueing && !media->handset->options->no_queueing;
	floor->priority = handset_priority(media->handset);
	floor->ssrc = media->negotiation.ssrc;
	if (is_off_network(media))
		return;
	floor->priority = fmtp->has_priority ? earlier(floor->priority, fmtp->priority) : 0;
	if (fmtp->has_floor_ssrc)
		floor->ssrc = fmtp->floor_ssrc;
}

static int apply_agreement(struct ue_media *media)
{
	const struct ue_protection *protection = &media->negotiation.protection;
	const struct ue_agreement *agreed = &media->negotiation.agreed;
	struct key_pair rtcp;
	struct key_pair floor;
	int err = protection_control_keys(protection, &rtcp, &floor);

	if (!err)
		err = channel_connect(&media->speech.rtp, &agreed->audio, &protection->audio);
	if (!err)
		err = channel_connect(&media->speech.rtcp, &agreed->rtcp, &rtcp);
	if (!err)
		err = channel_connect(&media->floor_channel, &agreed->floor, &floor);
	if (!err)
		err = speech_set_format(&media->speech, &agreed->format);
	explicit_bzero(&rtcp, sizeof(rtcp));
	explicit_bzero(&floor, sizeof(floor));
	media->speech.may_send = agreed->may_send;
	if (media->floor)
		apply_floor_fmtp(media);
	return err;
}

int media_offer(struct ue_media *media, bool floor_control, bool ask_for_floor, struct buf *out)
{
	return negotiation_offer(&media->negotiation, floor_control, ask_for_floor, out);
}

int media_offer_again(struct ue_media *media, bool ask_for_floor, struct buf *out)
{
	return negotiation_offer_again(&media->negotiation, ask_for_floor, out);
}

int media_take_answer(struct ue_media *media, const char *text, size_t len)
{
	int err = negotiation_take_answer(&media->negotiation, text, len);

	return err ? err : apply_agreement(media);
}

int media_answer(struct ue_media *media, const char *offer, size_t len, struct buf *out)
{
	int err = negotiation_answer(&media->negotiation, offer, len, out);

	return err ? err : apply_agreement(media);
}

const char *media_problem(int err)
{
	return negotiation_problem(err);
}

bool media_has_floor_control(const struct ue_media *media)
{
	return addr_is_set(&media->negotiation.agreed.floor);
}

enum floor_start media_floor_start(const struct ue_media *media)
{
	const struct sdp_floor *fmtp = &media->negotiation.agreed.floor_fmtp;

	if (fmtp->granted)
		return FLOOR_START_GRANTED;
	return fmtp->implicit_request ? FLOOR_START_REQUESTED : FLOOR_START_LISTENING;
}

void media_set_broadcast(struct ue_media *media, bool broadcast)
{
	media->broadcast = broadcast;
}

void media_listen(struct ue_media *media)
{
	struct loop *loop = media->handset->loop;
	int err;

	if ((err = udp_watch(&media->floor_channel.udp, loop, on_floor_packet)) != 0 ||
	    (err = udp_watch(&media->speech.rtp.udp, loop, on_rtp)) != 0 ||
	    (err = udp_watch(&media->speech.rtcp.udp, loop, on_rtcp)) != 0)
		event_error("cannot listen to the call: %s", strerror(err));
}

static void start_floor(struct ue_media *media, enum floor_start start,
			struct ue_emergency emergency)
{
	static const struct floor_host host = { send_floor_message, talk, note_inactivity };
	const struct profile *peer = handset_find_user(media->handset, media->peer);
	const struct sdp_floor *fmtp = &media->negotiation.agreed.floor_fmtp;

	media->floor = is_off_network(media) ? &media->direct.machine : &media->participant.machine;
	*media->floor = (struct floor_machine){
		.ops = is_off_network(media) ? &direct_floor_ops : &participant_ops,
		.host = &host,
		.user = media,
		.settings = &media->handset->options->settings,
		.id = media->handset->options->id,
		.peer = media->peer,
		.peer_priority_limit = peer ? peer->floor_priority : UINT8_MAX,
		.broadcast = media->broadcast,
		.emergency = emergency,
	};
	apply_floor_fmtp(media);
	if (fmtp->has_ssrc && !is_off_network(media))
		media->speech.ssrc = fmtp->ssrc;
	media->floor->ops->start(media->floor, start, clock_mono_ms());
}

static void set_microphone(struct ue_media *media, bool open)
{
	if (open == speech_is_talking(&media->speech))
		return;
	speech_talk(&media->speech, open, clock_mono_ms());
	event_emit(EVENT_MICROPHONE, LOG_BOOL("open", open));
}

static void show_established(const struct ue_media *media, bool floor_control,
			     struct ue_emergency emergency)
{
	enum encryption encryption = media->negotiation.protection.encryption;

	event_emit(EVENT_CALL_ESTABLISHED, LOG_TEXT("peer", media->peer),
		   LOG_INT("setup_us", media->started_us - media->created_us),
		   LOG_TEXT("codec", codec_names[media->speech.format.kind]),
		   LOG_BOOL("floor_control", floor_control),
		   LOG_BOOL("emergency", emergency_is_on(emergency)),
		   event_flag("imminent_peril", emergency.imminent_peril),
		   event_flag("broadcast", media->broadcast),
		   LOG_TEXT("encryption", encryption ? encryption_names[encryption] : NULL),
		   LOG_BOOL("floor_protected", floor_control && media->floor_channel.send.session));
}

void media_start(struct ue_media *media, bool floor_control, enum floor_start start,
		 struct ue_emergency emergency)
{
	bool may_talk = !media->handset->profile->receive_only;

	media->started = true;
	media->started_us = clock_mono_us();
	floor_control &= media_has_floor_control(media);
	show_established(media, floor_control, emergency);
	media_listen(media);
	speech_start_reports(&media->speech, clock_mono_ms());
	if (!is_off_network(media))
		media->keep_alive_due_ms = clock_mono_ms();
	if (floor_control)
		start_floor(media, start, emergency);
	else
		set_microphone(media, may_talk);
	if (!may_talk)
		media_release(media);
	schedule(media);
}

void media_set_emergency(struct ue_media *media, struct ue_emergency emergency)
{
	if (media->floor)
		media->floor->emergency = emergency;
}

void media_upgrade(struct ue_media *media, enum floor_upgrade step)
{
	if (!media->floor || media->handset->profile->receive_only)
		return;
	if (step == FLOOR_UPGRADE_SENT && !speech_is_talking(&media->speech))
		media->pressed_us = clock_mono_us();
	media->floor->ops->upgrade(media->floor, step, clock_mono_ms());
	schedule(media);
}

bool media_is_pressed(const struct ue_media *media)
{
	return media->floor ? media->floor->ops->has_or_awaits_floor(media->floor)
			    : speech_is_talking(&media->speech);
}

const char *media_press(struct ue_media *media)
{
	if (media->handset->profile->receive_only)
		return "your profile allows only listening";
	if (!media_is_pressed(media))
		media->pressed_us = clock_mono_us();
	if (media->floor)
		media->floor->ops->press(media->floor, clock_mono_ms());
	else
		set_microphone(media, true);
	schedule(media);
	return NULL;
}

void media_release(struct ue_media *media)
{
	media->pressed_us = 0;
	if (media->floor)
		media->floor->ops->release(media->floor, clock_mono_ms());
	else
		set_microphone(media, false);
	schedule(media);
}
