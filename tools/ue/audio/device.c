#include "tools/ue/audio/device.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <alsa/asoundlib.h>

#define BUFFER_US 200000
/* Silence ahead of a burst, so that a write which comes a little late leaves no gap. */
#define LEAD_IN_SAMPLES (2 * FRAME_SAMPLES)

struct device {
	snd_pcm_t *pcm;
	const char *name;
	bool capture;
	int16_t captured[FRAME_SAMPLES];
	size_t captured_count;
};

/* The library would print its own complaints across the status line. */
static void keep_quiet(const char *file UNUSED, int line UNUSED, const char *function UNUSED,
		       int err UNUSED, const char *format UNUSED, ...)
{
}

static int fail(const struct device *device, long code, struct buf *error)
{
	buf_printf(error, "cannot use the %s %s: %s", device->capture ? "microphone" : "speaker",
		   device->name, snd_strerror(code));
	return EIO;
}

int device_new(struct device **devicep, const char *name, bool capture, struct buf *error)
{
	struct device *device = calloc(1, sizeof(*device));
	int code;

	if (!device)
		return ENOMEM;
	device->name = name;
	device->capture = capture;
	snd_lib_error_set_handler(keep_quiet);
	code = snd_pcm_open(&device->pcm, name,
			    capture ? SND_PCM_STREAM_CAPTURE : SND_PCM_STREAM_PLAYBACK,
			    SND_PCM_NONBLOCK);
	if (code == 0)
		code = snd_pcm_set_params(device->pcm, SND_PCM_FORMAT_S16,
					  SND_PCM_ACCESS_RW_INTERLEAVED, 1, AUDIO_RATE, 1,
					  BUFFER_US);
	if (code < 0) {
		fail(device, code, error);
		device_free(device);
		return EIO;
	}
	*devicep = device;
	return 0;
}

void device_free(struct device *device)
{
	if (!device)
		return;
	if (device->pcm)
		snd_pcm_close(device->pcm);
	snd_config_update_free_global();
	free(device);
}

/* A device stops at each overrun and underrun, and so at the end of every talk burst. */
static long run(struct device *device)
{
	static const int16_t lead_in[LEAD_IN_SAMPLES];
	long code;

	if (snd_pcm_state(device->pcm) == SND_PCM_STATE_RUNNING && snd_pcm_avail(device->pcm) >= 0)
		return 0;
	snd_pcm_drop(device->pcm);
	code = snd_pcm_prepare(device->pcm);
	if (code >= 0 && !device->capture)
		code = snd_pcm_writei(device->pcm, lead_in, ARRAY_LEN(lead_in));
	if (code >= 0 && snd_pcm_state(device->pcm) == SND_PCM_STATE_PREPARED)
		code = snd_pcm_start(device->pcm);
	return code;
}

static bool passes(long code)
{
	return code == -EAGAIN || code == -EPIPE || code == -ESTRPIPE || code == -EINTR;
}

int device_read(struct device *device, int16_t sound[FRAME_SAMPLES], struct buf *error)
{
	long code = run(device);

	if (code >= 0)
		code = snd_pcm_readi(device->pcm, device->captured + device->captured_count,
				     FRAME_SAMPLES - device->captured_count);
	if (code < 0)
		return passes(code) ? EAGAIN : fail(device, code, error);
	device->captured_count += code;
	if (device->captured_count < FRAME_SAMPLES)
		return EAGAIN;
	memcpy(sound, device->captured, sizeof(device->captured));
	device->captured_count = 0;
	return 0;
}

void device_stop(struct device *device)
{
	snd_pcm_drop(device->pcm);
	device->captured_count = 0;
}

int device_write(struct device *device, const int16_t *sound, size_t count, struct buf *error)
{
	long code = run(device);

	if (code >= 0)
		code = snd_pcm_writei(device->pcm, sound, count);
	return code >= 0 || passes(code) ? 0 : fail(device, code, error);
}
