/* Sound files. On failure, each function says why in `error`. */
#ifndef TOOLS_UE_AUDIO_WAV_H
#define TOOLS_UE_AUDIO_WAV_H

#include <stddef.h>
#include <stdint.h>

#include "lib/base/buf.h"

struct clip {
	int16_t *samples; /* from malloc */
	size_t count;
};

struct recording;

/* Reads a whole file of any rate, sample format and number of channels. */
int wav_load(struct clip *clip, const char *path, struct buf *error);

/* The file is complete after every write, so it survives a crash. */
int recording_new(struct recording **recordingp, const char *path, struct buf *error);
int recording_write(struct recording *recording, const int16_t *sound, size_t count,
		    struct buf *error);
void recording_free(struct recording *recording);

#endif
