#include "tools/ue/audio/jitter.h"

#include <string.h>

#include "tools/ue/audio/frame.h"
#include "tools/ue/base/deadline.h"

void jitter_init(struct jitter *jitter, int64_t delay_ms, jitter_play_fn *play, void *user)
{
	memset(jitter, 0, sizeof(*jitter));
	jitter->delay_ms = delay_ms;
	jitter->play = play;
	jitter->user = user;
}

static struct jitter_slot *slot_of(struct jitter *jitter, uint16_t sequence)
{
	return &jitter->slots[sequence % JITTER_SLOTS];
}

/* Something must be waiting. A gap before a new burst is no loss: the server held it back. */
static void play_next(struct jitter *jitter)
{
	uint16_t first = jitter->next;
	struct jitter_slot *slot;

	while (!slot_of(jitter, first)->filled)
		first++;
	slot = slot_of(jitter, first);
	jitter->started = true;
	if (first != jitter->next && !slot->starts_burst) {
		jitter->next++;
		jitter->due_ms += FRAME_MS;
		jitter->play(jitter->user, NULL, 0);
		return;
	}
	jitter->next = first + 1;
	jitter->due_ms += slot->duration_ms;
	jitter->waiting_ms -= slot->duration_ms;
	slot->filled = false;
	jitter->play(jitter->user, slot->payload, slot->len);
}

void jitter_flush(struct jitter *jitter)
{
	while (jitter->waiting_ms > 0)
		play_next(jitter);
}

/* Whether the packet has a place in the slots, after making one if the source is new. */
static bool make_room(struct jitter *jitter, const struct rtp_header *rtp)
{
	int ahead = (int16_t)(rtp->sequence - jitter->next);

	if (!jitter->has_source || rtp->ssrc != jitter->ssrc || ahead >= JITTER_SLOTS ||
	    ahead <= -JITTER_SLOTS) {
		jitter_flush(jitter);
		jitter->has_source = true;
		jitter->started = false;
		jitter->ssrc = rtp->ssrc;
		jitter->next = rtp->sequence;
	} else if (ahead < 0) {
		if (jitter->started || slot_of(jitter, rtp->sequence)->filled)
			return false;
		jitter->next = rtp->sequence; /* the very first packet was overtaken */
	}
	return !slot_of(jitter, rtp->sequence)->filled;
}

void jitter_add(struct jitter *jitter, const struct rtp_header *rtp, const uint8_t *payload,
		unsigned duration_ms, int64_t now_ms)
{
	struct jitter_slot *slot = slot_of(jitter, rtp->sequence);

	if (rtp->payload_len > JITTER_PAYLOAD_MAX || !make_room(jitter, rtp))
		return;
	if (jitter->waiting_ms == 0 && (!jitter->started || jitter->due_ms < now_ms))
		jitter->due_ms = now_ms + jitter->delay_ms;
	slot->filled = true;
	slot->starts_burst = rtp->marker;
	slot->duration_ms = duration_ms;
	slot->len = rtp->payload_len;
	memcpy(slot->payload, payload, rtp->payload_len);
	jitter->waiting_ms += duration_ms;

	while (jitter->waiting_ms > jitter->delay_ms + JITTER_EXCESS_MS) {
		play_next(jitter);
		jitter->due_ms = now_ms;
	}
}

void jitter_advance(struct jitter *jitter, int64_t now_ms)
{
	while (jitter_deadline(jitter) <= now_ms)
		play_next(jitter);
}

int64_t jitter_deadline(const struct jitter *jitter)
{
	return jitter->waiting_ms > 0 ? jitter->due_ms : NEVER;
}
