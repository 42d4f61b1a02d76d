#include "tools/ue/audio/audio.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/ue/audio/device.h"
#include "tools/ue/audio/wav.h"
#include "tools/ue/base/event.h"

struct audio {
	const struct audio_options *options;
	struct clip *clips; /* one for each file to play */
	size_t next_clip;
	const struct clip *playing; /* NULL after its end */
	size_t played;
	struct device *microphone;

	struct recording *recording;
	struct device *speaker;
};

static bool same_file(const char *a, const char *b)
{
	struct stat first;
	struct stat second;

	return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
	       first.st_ino == second.st_ino;
}

static int load_clips(struct audio *audio, struct buf *error)
{
	const struct audio_options *options = audio->options;
	int err = 0;

	audio->clips = calloc(options->play.count + 1, sizeof(*audio->clips));
	if (!audio->clips)
		return ENOMEM;
	for (size_t i = 0; i < options->play.count && !err; i++) {
		if (options->record && same_file(options->record, options->play.items[i])) {
			buf_printf(error, "cannot record to %s: it is also played",
				   options->record);
			return EINVAL;
		}
		err = wav_load(&audio->clips[i], options->play.items[i], error);
	}
	return err;
}

int audio_new(struct audio **audiop, const struct audio_options *options, struct buf *error)
{
	struct audio *audio = calloc(1, sizeof(*audio));
	int err;

	if (!audio)
		return ENOMEM;
	audio->options = options;
	err = load_clips(audio, error);
	if (!err && options->microphone)
		err = device_new(&audio->microphone, options->microphone, true, error);
	if (!err && options->speaker)
		err = device_new(&audio->speaker, options->speaker, false, error);
	if (!err && options->record)
		err = recording_new(&audio->recording, options->record, error);
	if (err) {
		audio_free(audio);
		return err;
	}
	*audiop = audio;
	return 0;
}

void audio_free(struct audio *audio)
{
	if (!audio)
		return;
	for (size_t i = 0; audio->clips && i < audio->options->play.count; i++)
		free(audio->clips[i].samples);
	free(audio->clips);
	device_free(audio->microphone);
	device_free(audio->speaker);
	recording_free(audio->recording);
	free(audio);
}

static void report(struct buf *error)
{
	event_error("%s", buf_text(error));
	buf_free(error);
}

void audio_start_burst(struct audio *audio)
{
	if (audio->options->play.count == 0)
		return;
	audio->playing = &audio->clips[audio->next_clip];
	audio->played = 0;
	audio->next_clip = (audio->next_clip + 1) % audio->options->play.count;
}

static void read_clip(struct audio *audio, int16_t sound[FRAME_SAMPLES])
{
	const struct clip *clip = audio->playing;
	size_t left = clip->count - audio->played;
	size_t count = left < FRAME_SAMPLES ? left : FRAME_SAMPLES;

	memcpy(sound, clip->samples + audio->played, count * sizeof(*sound));
	audio->played += count;
	if (count > 0)
		return;
	audio->playing = NULL;
	event_emit(EVENT_PLAYED, LOG_TEXT("file", audio->options->play.items[clip - audio->clips]));
}

bool audio_read(struct audio *audio, int16_t sound[FRAME_SAMPLES])
{
	struct buf error = { 0 };
	int err = 0;

	memset(sound, 0, FRAME_SAMPLES * sizeof(*sound));
	if (audio->playing)
		read_clip(audio, sound);
	if (audio->microphone)
		err = device_read(audio->microphone, sound, &error);
	if (err && err != EAGAIN) {
		report(&error);
		device_free(audio->microphone);
		audio->microphone = NULL;
	}
	return err != EAGAIN;
}

void audio_end_burst(struct audio *audio)
{
	audio->playing = NULL;
	if (audio->microphone)
		device_stop(audio->microphone);
}

void audio_write(struct audio *audio, const int16_t *sound, size_t count)
{
	struct buf error = { 0 };

	if (audio->recording && recording_write(audio->recording, sound, count, &error) != 0) {
		report(&error);
		recording_free(audio->recording);
		audio->recording = NULL;
	}
	if (audio->speaker && device_write(audio->speaker, sound, count, &error) != 0) {
		report(&error);
		device_free(audio->speaker);
		audio->speaker = NULL;
	}
}
