/*
 * What the SIP thread asks of a media thread. A chain of commands travels as one message, and those
 * that have a `done` come back as one. A command belongs to whoever has the message, and holds
 * only copies and pointers that are opaque to one of the two threads. Private to floor/media.
 */
#ifndef FLOOR_MEDIA_COMMAND_H
#define FLOOR_MEDIA_COMMAND_H

#include "floor/media/config.h"
#include "lib/base/mailbox.h"

enum media_command_kind {
	COMMAND_ATTACH,          /* a struct endpoint_command */
	COMMAND_UPDATE_ENDPOINT, /* likewise */
	COMMAND_REQUEST_FLOOR,
	COMMAND_DETACH,
	COMMAND_CLOSE_ENDPOINT,
	COMMAND_START,         /* a struct bridge_command */
	COMMAND_UPDATE_BRIDGE, /* likewise */
	COMMAND_CONFIRM,
	COMMAND_CLOSE_BRIDGE
};

/* Allocated with malloc, at the start of its larger struct if it has one. */
struct media_command {
	struct mailbox_message message;
	struct media_command *next;
	enum media_command_kind kind;

	/* For the media thread. */
	struct media_thread *thread;
	struct relay_bridge *relay_bridge;
	struct relay_endpoint *relay_endpoint;
	int fds[MEDIA_CHANNELS]; /* that a closing endpoint has, or -1 */

	/* For the SIP thread. */
	struct bridge *bridge;
	struct endpoint *endpoint;
	const struct media_command *after; /* NULL, or one that must be done before this is sent */
	void (*done)(const struct media_command *command); /* may be NULL */

	union {
		enum floor_result floor;
		struct endpoint_counts endpoint;
		struct bridge_counts bridge;
	} result;
};

struct endpoint_command {
	struct media_command command;
	struct endpoint_config config;
	struct protection *protection; /* for an endpoint that gets its first key */
	const char *label;
};

/* The start's relay_endpoint is the first holder of the floor, or NULL. */
struct bridge_command {
	struct media_command command;
	struct bridge_config config;
	enum media_mode mode;
	bool restored;
};

/* On the chain's media thread, or once that has stopped. */
void command_run_chain(struct media_command *first);

/* For the message of a chain's first command, in the thread's mailbox and in its slow one. */
void command_deliver(struct mailbox_message *message);
void command_deliver_slowly(struct mailbox_message *message);

#endif
