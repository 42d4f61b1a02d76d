/*
 * The packet path. A socket gets one read for each turn of the loop, so a flood on one cannot
 * starve the others. A packet has its source and rate checked, is opened and parsed, and only
 * then may teach an address, reach the floor machine or be relayed. Media thread.
 * Private to floor/media.
 */
#ifndef FLOOR_MEDIA_RECEIVE_H
#define FLOOR_MEDIA_RECEIVE_H

#include <stddef.h>

struct relay_endpoint;

/* Deals with the audio that has waited, and watches the endpoint's sockets from then on. */
void receive_start(struct relay_endpoint *endpoint);
void receive_stop(struct relay_endpoint *endpoint);
/* Throws away what waits in its sockets. */
void receive_discard(const struct relay_endpoint *endpoint);

/* For thread_context.read_audio. */
void receive_audio(void *const *ready, size_t count);
/* Reads the endpoint's audio out of turn, so that what still waits is not taken for silence. */
void receive_waiting_audio(struct relay_endpoint *endpoint);

#endif
