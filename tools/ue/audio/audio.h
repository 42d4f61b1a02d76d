/* The handset's mouth and ear: files, ALSA devices, or silence. */
#ifndef TOOLS_UE_AUDIO_AUDIO_H
#define TOOLS_UE_AUDIO_AUDIO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/buf.h"
#include "lib/json/list.h"
#include "tools/ue/audio/frame.h"

/* Any of them may be absent. */
struct audio_options {
	struct text_list play; /* each talk burst speaks the next of these files */
	const char *microphone;
	const char *record;
	const char *speaker;
};

struct audio;

/* The options must outlive the result. */
int audio_new(struct audio **audiop, const struct audio_options *options, struct buf *error);
void audio_free(struct audio *audio);

/* A file or device that fails from here on is reported once, and then left alone. */
void audio_start_burst(struct audio *audio);
/* False if the microphone has no frame yet. */
bool audio_read(struct audio *audio, int16_t sound[FRAME_SAMPLES]);
void audio_end_burst(struct audio *audio);

void audio_write(struct audio *audio, const int16_t *sound, size_t count);

#endif
