#include "tools/ue/media/speech.h"

#include <errno.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/random.h"

#define PORT_ATTEMPTS 100
#define MICROPHONE_POLL_MS 5
/* After a longer stall, the frames that are overdue are not sent in one go. */
#define MOST_OVERDUE_MS 200

static int open_ports(struct speech *speech)
{
	int err = EADDRINUSE;

	for (int attempt = 0; attempt < PORT_ATTEMPTS && err == EADDRINUSE; attempt++) {
		struct addr next;

		udp_close(&speech->rtp.udp);
		if ((err = udp_open(&speech->rtp.udp, &speech->handset->address)) != 0)
			return err;
		next = speech->rtp.udp.local;
		addr_set_port(&next, addr_port(&next) + 1);
		err = addr_port(&next) % 2 ? udp_open(&speech->rtcp.udp, &next) : EADDRINUSE;
	}
	return err;
}

static void play(void *user, const uint8_t *payload, size_t len)
{
	struct speech *speech = user;
	int16_t sound[CODEC_DECODED_MAX];
	size_t count = FRAME_SAMPLES;

	if (payload)
		count = codec_decode(speech->codec, payload, len, sound);
	else
		codec_conceal(speech->codec, sound);
	audio_write(speech->handset->audio, sound, count);
}

int speech_open(struct speech *speech, struct handset *handset)
{
	size_t prefix_len = strlen(SPEECH_CNAME_PREFIX);

	speech->handset = handset;
	speech->rtcp.srtcp_index = &handset->keys.srtcp_index;
	speech->ssrc = random_u32();
	/* Far from a wrap, which an SRTP receiver that missed our first packets could not follow.
	 */
	speech->sequence = random_u32() % 0x8000;
	speech->timestamp_offset = random_u32();
	speech->frame_ms = NEVER;
	speech->report_due_ms = NEVER;
	memcpy(speech->cname_attribute, SPEECH_CNAME_PREFIX, prefix_len);
	random_token(speech->cname_attribute + prefix_len,
		     sizeof(speech->cname_attribute) - prefix_len);
	jitter_init(&speech->jitter, handset->options->settings.jitter_ms, play, speech);
	return open_ports(speech);
}

void speech_close(struct speech *speech)
{
	speech_talk(speech, false, 0);
	jitter_flush(&speech->jitter);
	codec_free(speech->codec);
	channel_close(&speech->rtp);
	channel_close(&speech->rtcp);
}

int speech_set_format(struct speech *speech, const struct codec_format *format)
{
	struct codec *codec;
	int err;

	if (!speech->codec || format->kind != speech->format.kind ||
	    format->amr_modes != speech->format.amr_modes) {
		if ((err = codec_new(&codec, format)) != 0)
			return err;
		jitter_flush(&speech->jitter);
		codec_free(speech->codec);
		speech->codec = codec;
	}
	speech->format = *format;
	return 0;
}

void speech_start_reports(struct speech *speech, int64_t now_ms)
{
	speech->report_due_ms = now_ms;
}

bool speech_is_talking(const struct speech *speech)
{
	return speech->frame_ms != NEVER;
}

void speech_talk(struct speech *speech, bool talk, int64_t now_ms)
{
	if (talk == speech_is_talking(speech))
		return;
	speech->frame_ms = talk ? now_ms : NEVER;
	speech->starts_burst = true;
	if (talk)
		audio_start_burst(speech->handset->audio);
	else
		audio_end_burst(speech->handset->audio);
}

static uint32_t rtp_clock(const struct speech *speech, int64_t at_ms)
{
	return speech->timestamp_offset + at_ms * (codec_clock_rate(speech->format.kind) / 1000);
}

static void send_packet(struct speech *speech, struct ue_packet *packet, size_t payload_len,
			int64_t at_ms)
{
	rtp_write(&(struct rtp_header){ .marker = speech->starts_burst && payload_len > 0,
					.payload_type = speech->format.payload_type,
					.sequence = speech->sequence++,
					.timestamp = rtp_clock(speech, at_ms),
					.ssrc = speech->ssrc },
		  packet->data);
	packet->len = RTP_HEADER_LEN + payload_len;
	channel_send(&speech->rtp, packet);
}

void speech_keep_alive(struct speech *speech, int64_t now_ms)
{
	struct ue_packet packet;

	if (!speech_is_talking(speech))
		send_packet(speech, &packet, 0, now_ms);
}

static void send_frame(struct speech *speech, const int16_t sound[FRAME_SAMPLES])
{
	struct ue_packet packet;
	size_t len = codec_encode(speech->codec, sound, packet.data + RTP_HEADER_LEN);

	send_packet(speech, &packet, len, speech->frame_ms);
	reports_count_sent(&speech->reports, len);
}

static void send_due_frames(struct speech *speech, int64_t now_ms)
{
	int16_t sound[FRAME_SAMPLES];

	if (speech->frame_ms < now_ms - MOST_OVERDUE_MS)
		speech->frame_ms = now_ms - MOST_OVERDUE_MS;
	while (speech->frame_ms <= now_ms) {
		if (!audio_read(speech->handset->audio, sound)) {
			speech->try_again_ms = now_ms + MICROPHONE_POLL_MS;
			return;
		}
		if (speech->may_send)
			send_frame(speech, sound);
		speech->starts_burst = !speech->may_send;
		speech->frame_ms += FRAME_MS;
	}
}

static void send_report(struct speech *speech, int64_t now_ms)
{
	struct buf report = { 0 };
	struct ue_packet packet;

	speech->report_due_ms = now_ms + speech->handset->options->settings.rtcp_ms;
	reports_write(&speech->reports, &report, speech->ssrc,
		      speech->cname_attribute + strlen(SPEECH_CNAME_PREFIX),
		      rtp_clock(speech, now_ms), clock_wall_ms());
	if (!report.failed) {
		memcpy(packet.data, report.data, report.len);
		packet.len = report.len;
		channel_send(&speech->rtcp, &packet);
	}
	buf_free(&report);
}

bool speech_receive(struct speech *speech, uint32_t *ssrc, int64_t now_ms)
{
	struct rtp_header rtp;
	struct ue_packet packet;
	unsigned duration_ms;

	if (!channel_receive(&speech->rtp, &packet) ||
	    rtp_parse(&rtp, packet.data, packet.len) != 0 ||
	    rtp.payload_type != speech->format.payload_type)
		return false;
	duration_ms =
		codec_payload_ms(speech->codec, packet.data + rtp.payload_at, rtp.payload_len);
	if (duration_ms == 0)
		return false;
	reports_count_received(&speech->reports, &rtp, rtp_clock(speech, now_ms));
	jitter_add(&speech->jitter, &rtp, packet.data + rtp.payload_at, duration_ms, now_ms);
	*ssrc = rtp.ssrc;
	return true;
}

void speech_receive_report(struct speech *speech)
{
	struct ue_packet packet;

	if (channel_receive(&speech->rtcp, &packet))
		reports_read(&speech->reports, packet.data, packet.len, clock_wall_ms());
}

void speech_advance(struct speech *speech, int64_t now_ms)
{
	send_due_frames(speech, now_ms);
	jitter_advance(&speech->jitter, now_ms);
	if (speech->report_due_ms <= now_ms)
		send_report(speech, now_ms);
}

int64_t speech_deadline(const struct speech *speech)
{
	int64_t frame_ms =
		speech->frame_ms > speech->try_again_ms ? speech->frame_ms : speech->try_again_ms;

	return earlier(earlier(frame_ms, speech->report_due_ms), jitter_deadline(&speech->jitter));
}
