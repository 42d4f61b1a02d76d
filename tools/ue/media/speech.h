/* A call's speech: from the microphone to RTP, and from RTP to the speaker. */
#ifndef TOOLS_UE_MEDIA_SPEECH_H
#define TOOLS_UE_MEDIA_SPEECH_H

#include "tools/ue/audio/jitter.h"
#include "tools/ue/handset/handset.h"
#include "tools/ue/media/channel.h"
#include "tools/ue/media/reports.h"

#define SPEECH_CNAME_PREFIX "cname:"

struct speech {
	struct handset *handset;
	struct ue_channel rtp, rtcp;
	uint32_t ssrc;
	char cname_attribute[sizeof(SPEECH_CNAME_PREFIX) + 24];
	bool may_send; /* false while the peer has us on hold */

	struct codec_format format;
	struct codec *codec;
	uint16_t sequence;
	uint32_t timestamp_offset;
	bool starts_burst;
	int64_t frame_ms;     /* when the next frame is due; NEVER while we do not talk */
	int64_t try_again_ms; /* for a microphone that had no frame yet */
	int64_t report_due_ms;
	struct reports reports;
	struct jitter jitter;
};

/* Binds an even port and the one after it. speech_close follows, also after a failure. */
int speech_open(struct speech *speech, struct handset *handset);
/* Plays what still waits. */
void speech_close(struct speech *speech);

int speech_set_format(struct speech *speech, const struct codec_format *format);
void speech_start_reports(struct speech *speech, int64_t now_ms);
void speech_talk(struct speech *speech, bool talk, int64_t now_ms);
bool speech_is_talking(const struct speech *speech);
/* A packet without a payload, which opens the way back through a NAT (RFC 6263 4.6). */
void speech_keep_alive(struct speech *speech, int64_t now_ms);

/* Takes one packet from the RTP port. True, with its source, if it holds speech. */
bool speech_receive(struct speech *speech, uint32_t *ssrc, int64_t now_ms);
void speech_receive_report(struct speech *speech);

void speech_advance(struct speech *speech, int64_t now_ms);
int64_t speech_deadline(const struct speech *speech);

#endif
