#include "tools/ue/audio/wav.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <sndfile.h>
#include <speex/speex_resampler.h>

#include "tools/ue/audio/frame.h"

#define MIN_RATE 4000
#define MAX_RATE 192000
#define MAX_CHANNELS 8
#define MAX_MINUTES 60
#define BLOCK_FRAMES 1024

struct recording {
	SNDFILE *file;
	const char *path;
};

static const char *unusable(const SF_INFO *info)
{
	if (info->samplerate < MIN_RATE || info->samplerate > MAX_RATE)
		return "its sample rate is not between 4 and 192 kHz";
	if (info->channels > MAX_CHANNELS)
		return "it has more than 8 channels";
	if (info->frames / info->samplerate > MAX_MINUTES * 60)
		return "it is longer than an hour";
	return NULL;
}

static int16_t mix_to_mono(const float *channels, int count)
{
	float sum = 0;

	for (int i = 0; i < count; i++)
		sum += channels[i];
	return lrintf(fmaxf(INT16_MIN, fminf(INT16_MAX, sum / count * 32768)));
}

static void read_samples(struct clip *clip, size_t room, SNDFILE *file, int channels,
			 SpeexResamplerState *resampler)
{
	float block[BLOCK_FRAMES * MAX_CHANNELS];
	int16_t mono[BLOCK_FRAMES];
	sf_count_t count;

	speex_resampler_skip_zeros(resampler);
	while ((count = sf_readf_float(file, block, BLOCK_FRAMES)) > 0) {
		spx_uint32_t taken = count;
		spx_uint32_t made = room - clip->count;

		for (sf_count_t i = 0; i < count; i++)
			mono[i] = mix_to_mono(block + i * channels, channels);
		speex_resampler_process_int(resampler, 0, mono, &taken, clip->samples + clip->count,
					    &made);
		clip->count += made;
	}
}

static const char *convert(struct clip *clip, SNDFILE *file, const SF_INFO *info)
{
	size_t room = info->frames * AUDIO_RATE / info->samplerate + 1;
	SpeexResamplerState *resampler = speex_resampler_init(
		1, info->samplerate, AUDIO_RATE, SPEEX_RESAMPLER_QUALITY_DESKTOP, NULL);

	if (!resampler)
		return strerror(ENOMEM);
	clip->samples = calloc(room, sizeof(*clip->samples));
	if (clip->samples)
		read_samples(clip, room, file, info->channels, resampler);
	speex_resampler_destroy(resampler);
	if (!clip->samples)
		return strerror(ENOMEM);
	return clip->count == 0 ? "it holds no sound" : NULL;
}

static const char *why_not_opened(int system_error)
{
	if (sf_error(NULL) == SF_ERR_SYSTEM)
		return strerror(system_error);
	return sf_error(NULL) == SF_ERR_UNRECOGNISED_FORMAT ? "it is not a WAV file"
							    : sf_strerror(NULL);
}

int wav_load(struct clip *clip, const char *path, struct buf *error)
{
	SF_INFO info = { 0 };
	SNDFILE *file = sf_open(path, SFM_READ, &info);
	const char *why = file ? unusable(&info) : why_not_opened(errno);

	*clip = (struct clip){ 0 };
	if (!why && file)
		why = convert(clip, file, &info);
	if (file)
		sf_close(file);
	if (!why)
		return 0;
	free(clip->samples);
	clip->samples = NULL;
	buf_printf(error, "cannot play %s: %s", path, why);
	return EINVAL;
}

int recording_new(struct recording **recordingp, const char *path, struct buf *error)
{
	SF_INFO info = { .samplerate = AUDIO_RATE,
			 .channels = 1,
			 .format = SF_FORMAT_WAV | SF_FORMAT_PCM_16 };
	struct recording *recording = calloc(1, sizeof(*recording));

	if (!recording)
		return ENOMEM;
	recording->path = path;
	recording->file = sf_open(path, SFM_WRITE, &info);
	if (!recording->file) {
		buf_printf(error, "cannot record to %s: %s", path, why_not_opened(errno));
		free(recording);
		return EIO;
	}
	sf_command(recording->file, SFC_SET_UPDATE_HEADER_AUTO, NULL, SF_TRUE);
	*recordingp = recording;
	return 0;
}

int recording_write(struct recording *recording, const int16_t *sound, size_t count,
		    struct buf *error)
{
	if (sf_write_short(recording->file, sound, count) == (sf_count_t)count)
		return 0;
	buf_printf(error, "cannot record to %s: %s", recording->path, sf_strerror(recording->file));
	return EIO;
}

void recording_free(struct recording *recording)
{
	if (!recording)
		return;
	sf_close(recording->file);
	free(recording);
}
