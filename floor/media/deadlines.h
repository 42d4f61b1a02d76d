/*
 * The one timer of a bridge, and the deadlines that it serves beside the floor's. Media thread.
 * Private to floor/media.
 */
#ifndef FLOOR_MEDIA_DEADLINES_H
#define FLOOR_MEDIA_DEADLINES_H

#include "floor/media/relay_state.h"

void deadlines_init(struct relay_bridge *bridge);

/*
 * After anything that may have set a deadline or moved the floor. Also publishes the holder and its
 * talk time.
 */
void deadlines_refresh(struct relay_bridge *bridge);

/* Has the endpoint's checkpoint sent to the SIP thread soon. */
void deadlines_want_checkpoint(struct relay_endpoint *endpoint);

/* Without floor control, there is no T4: these watch for silence in its place. */
void deadlines_watch_silence(struct relay_bridge *bridge);
void deadlines_note_audio(struct relay_bridge *bridge);

/* When the timer has fired: reports silence and sends a checkpoint, if they are due. */
void deadlines_expire(struct relay_bridge *bridge);

#endif
