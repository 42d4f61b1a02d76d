/* ALSA microphones and speakers. Nothing here blocks. On failure, `error` says why. */
#ifndef TOOLS_UE_AUDIO_DEVICE_H
#define TOOLS_UE_AUDIO_DEVICE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/buf.h"
#include "tools/ue/audio/frame.h"

struct device;

int device_new(struct device **devicep, const char *name, bool capture, struct buf *error);
void device_free(struct device *device);

/* Starts capturing if need be. EAGAIN until a whole frame is there. */
int device_read(struct device *device, int16_t sound[FRAME_SAMPLES], struct buf *error);
/* Stops capturing, and forgets what was not read. */
void device_stop(struct device *device);

/* Drops what the device has no room for. */
int device_write(struct device *device, const int16_t *sound, size_t count, struct buf *error);

#endif
