/* Opens what one leg sends and seals what it is sent. Belongs to the call's media thread. */
#ifndef FLOOR_MEDIA_PROTECTION_H
#define FLOOR_MEDIA_PROTECTION_H

#include "floor/media/srtcp_table.h"
#include "floor/media/media.h"
#include "lib/srtp/session.h"

/* A received stream is marked each time it has come this far, for its rollover counter. */
#define PROTECTION_MARK_STEP 1024

struct protection;

bool protection_keys_valid(const struct media_keys *keys);
bool protection_wanted(const struct media_keys *keys);

/* `received` holds the mark from before a crash, is kept up to date, and outlives the result. */
int protection_new(struct protection **protectionp, struct srtcp_table *table,
		   struct media_stream_mark *received, bool restored);
void protection_free(struct protection *protection);

/* A key that has not changed carries on where it was. */
void protection_set_keys(struct protection *protection, const struct media_keys *keys);

/* NULL is a clear leg. */
bool protection_covers(const struct protection *protection, enum media_channel channel);

/* The SSRC that the leg sees on the audio of a talker with this one. */
uint32_t protection_audio_ssrc(const struct protection *protection, uint32_t talker_ssrc);

/* For a channel that is covered; in place, and with the results of lib/srtp/session.h. */
int protection_open(struct protection *protection, enum media_channel channel, uint8_t *packet,
		    size_t *len);
int protection_seal(struct protection *protection, enum media_channel channel, uint8_t *packet,
		    size_t *len);

/* Asks for the memory that lies this many pointers into what an audio packet needs. Takes NULL. */
#define PROTECTION_DEPTH 4
void protection_prefetch(const struct protection *protection, enum crypto_direction direction,
			 unsigned depth);

/* True once after the mark has moved so far that it should be stored. */
bool protection_take_news(struct protection *protection);

#endif
