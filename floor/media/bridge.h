/*
 * One call's media: the relay between the endpoints that are attached to it, and their floor
 * control. See media.h for the rules on threads.
 */
#ifndef FLOOR_MEDIA_BRIDGE_H
#define FLOOR_MEDIA_BRIDGE_H

#include "floor/media/config.h"
#include "floor/media/media.h"

struct bridge;
struct endpoint;

/* None is called after bridge_close. Any may be NULL. */
struct bridge_events {
	/* T4, or that long with no audio in another mode. Repeats while the silence lasts. */
	void (*inactive)(void *owner);
	/*
	 * Follows the checkpoint events of one or more endpoints: the time to store them. The first
	 * after a restore follows one from every endpoint.
	 */
	void (*checkpointed)(void *owner);
	/* Once for each bridge_confirm. */
	void (*confirmed)(void *owner);
};

struct bridge_params {
	const char *log_id;
	bool emergency; /* may use the reserve */
	bool restored;  /* after a crash: max_calls does not apply */
	struct floor_settings floor;
	const struct bridge_events *events; /* not copied */
	void *owner;
};

/* Takes a place among max_calls until it is closed. Returns 0, ENOMEM, or ENOSPC for no place. */
int bridge_open(struct bridge **bridgep, struct media *media, const struct bridge_params *params);

struct bridge_start {
	enum media_mode mode;
	const struct endpoint *holder; /* NULL, or an attached one that is granted the floor */
	bool restored; /* listen for a talker in mid-burst before announcing an idle floor */
};

/* Once, after the first endpoints are attached. Returns 0, ENOMEM or EINVAL. */
int bridge_start(struct bridge *bridge, const struct bridge_start *start,
		 const struct bridge_config *config);
/* Returns 0 or ENOMEM. Does nothing before the start. */
int bridge_update(struct bridge *bridge, const struct bridge_config *config);
/* Has `confirmed` called once all commands so far are in force. Returns 0 or ENOMEM. */
int bridge_confirm(struct bridge *bridge);

/* The owner of the attached endpoint that has the floor, or NULL. */
void *bridge_floor_holder(const struct bridge *bridge);

typedef void bridge_closed_fn(void *argument, const struct bridge_counts *counts);

/*
 * Stops the media at once, detaches every endpoint and gives up the handle; it cannot fail. Its
 * place is free for the next bridge_open straight away. `closed` may be NULL.
 *
 * To end a call, close its endpoints and its bridge in one batch: nobody is then told of a change
 * of floor, and the `closed` callbacks come together, in the order of the calls.
 */
void bridge_close(struct bridge *bridge, bridge_closed_fn *closed, void *argument);

#endif
