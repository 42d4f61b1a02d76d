/*
 * Where a bridge's floor machine sends its messages, counts and reports. Media thread.
 * Private to floor/media.
 */
#ifndef FLOOR_MEDIA_FLOOR_OUTPUT_H
#define FLOOR_MEDIA_FLOOR_OUTPUT_H

#include "floor/control/floor.h"

/* A checkpoint is taken each time an endpoint's Message Sequence Number has come this far. */
#define FLOOR_SEQUENCE_STEP 256

extern const struct floor_output bridge_floor_output;

#endif
