/*
 * Opens what one endpoint's peer sends and seals what it is sent. Media thread.
 * Private to floor/media.
 */
#ifndef FLOOR_MEDIA_PROTECTION_H
#define FLOOR_MEDIA_PROTECTION_H

#include "floor/media/checkpoint.h"
#include "floor/media/config.h"
#include "floor/media/srtcp_table.h"
#include "lib/srtp/session.h"

/* A received stream is stored each time it has come this far, for its rollover counter. */
#define PROTECTION_CHECKPOINT_STEP 1024

struct protection;

bool protection_keys_valid(const struct media_keys *keys);
bool protection_wanted(const struct media_keys *keys);

/* On any thread. `received` is from before a crash, or all zero. */
int protection_new(struct protection **protectionp, struct srtcp_table *table,
		   const struct stream_checkpoint *received, bool restored);
void protection_free(struct protection *protection);

/* A key that has not changed carries on where it was. */
void protection_set_keys(struct protection *protection, const struct media_keys *keys);

/* NULL is a clear leg. */
bool protection_covers(const struct protection *protection, enum media_channel channel);

/* The SSRC that the leg sees on the audio of a talker with this one. */
uint32_t protection_audio_ssrc(const struct protection *protection, uint32_t talker_ssrc);

/*
 * The next audio that is sealed is another talker's, whatever its SSRC. Its timestamp will be `gap`
 * after the last, or the talker's own if that is 0. Takes NULL.
 */
void protection_change_talker(struct protection *protection, uint32_t gap);

/* For a channel that is covered; in place, and with the results of lib/srtp/session.h. */
int protection_open(struct protection *protection, enum media_channel channel, uint8_t *packet,
		    size_t *len);
int protection_seal(struct protection *protection, enum media_channel channel, uint8_t *packet,
		    size_t *len);

/* Asks for the memory that lies this many pointers into what an audio packet needs. Takes NULL. */
#define PROTECTION_DEPTH 4
void protection_prefetch(const struct protection *protection, enum crypto_direction direction,
			 unsigned depth);

/* True once after the received stream has come so far that it should be stored. */
bool protection_wants_checkpoint(struct protection *protection);
/* Takes NULL. */
struct stream_checkpoint protection_checkpoint(const struct protection *protection);

#endif
