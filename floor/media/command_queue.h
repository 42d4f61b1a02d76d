/*
 * Commands on their way to the media threads, in one order for the whole media plane. They wait
 * here while a batch is open, and behind one whose `after` is not done: an endpoint must have left
 * one thread before another gets it. SIP thread. Private to floor/media.
 */
#ifndef FLOOR_MEDIA_COMMAND_QUEUE_H
#define FLOOR_MEDIA_COMMAND_QUEUE_H

#include "floor/media/handles.h"

/* A command to the bridge's thread, about `endpoint` unless that is NULL. */
struct media_command command_for(enum media_command_kind kind, struct bridge *bridge,
				 struct endpoint *endpoint);

/* Takes the command over. */
void command_queue_add(struct media *media, struct media_command *command);
void command_queue_begin_batch(struct media *media);
void command_queue_end_batch(struct media *media);
/* Sends what has waited for this command. */
void command_queue_note_done(struct media *media, const struct media_command *command);
/* Once the threads have stopped: carries out what still waits, in their place. */
void command_queue_run_rest(struct media *media);

#endif
