/*
 * A jitter buffer. It holds the start of a talk burst back by a fixed delay, then hands out the
 * packets in order at the pace they play. When it runs dry it waits, so late speech is not lost.
 *
 * speexdsp's buffer drops speech that has arrived (test_ue_jitter.c). If play-out runs on, it
 * drops what a stall has delayed. If play-out waits, it empties itself after 21 lost frames.
 */
#ifndef TOOLS_UE_AUDIO_JITTER_H
#define TOOLS_UE_AUDIO_JITTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/wire/rtp.h"

#define JITTER_SLOTS 64
#define JITTER_PAYLOAD_MAX 1920
/* More than the delay plus this much is played off at once, so that delay cannot build up. */
#define JITTER_EXCESS_MS 200

struct jitter_slot {
	bool filled;
	bool starts_burst;
	unsigned duration_ms;
	size_t len;
	uint8_t payload[JITTER_PAYLOAD_MAX];
};

/* A NULL payload stands for one lost frame. */
typedef void jitter_play_fn(void *user, const uint8_t *payload, size_t len);

struct jitter {
	int64_t delay_ms;
	jitter_play_fn *play;
	void *user;

	bool has_source;
	uint32_t ssrc;
	uint16_t next;       /* the sequence number to play next */
	bool started;        /* something of this source was played */
	unsigned waiting_ms; /* of speech in the slots */
	int64_t due_ms;
	struct jitter_slot slots[JITTER_SLOTS];
};

void jitter_init(struct jitter *jitter, int64_t delay_ms, jitter_play_fn *play, void *user);
/* Drops duplicates, and packets that come too late. duration_ms is above zero. */
void jitter_add(struct jitter *jitter, const struct rtp_header *rtp, const uint8_t *payload,
		unsigned duration_ms, int64_t now_ms);
void jitter_advance(struct jitter *jitter, int64_t now_ms);
int64_t jitter_deadline(const struct jitter *jitter);
/* Plays all that waits. */
void jitter_flush(struct jitter *jitter);

#endif
