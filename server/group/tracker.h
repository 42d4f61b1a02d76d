/*
 * Notices when a user's affiliations change, whatever the cause: a published list, a binding, a
 * group, or another node. It also drops the lists that have lost their client.
 * Private to server/group.
 */
#ifndef SERVER_GROUP_TRACKER_H
#define SERVER_GROUP_TRACKER_H

#include "server/group/affiliation.h"

struct tracker;

struct tracker_handler {
	/* After a user's events, or without any, and at the start. `groups` has repeats. */
	void (*reviewed)(void *owner, const char *mcptt_id, const struct text_list *groups,
			 bool is_local);
	/* As notifier_rename_device. */
	void (*renamed)(void *owner, const char *mcptt_id, const char *from, const char *to);
	struct affiliation_handler events; /* all get its owner */
};

/* What holds at this moment causes no event. */
int tracker_new(struct tracker **trackerp, struct context *context,
		const struct tracker_handler *handler);
void tracker_free(struct tracker *tracker);

/* The groups or the partners have changed. */
void tracker_review_all(struct tracker *tracker);

/* As group_service_list_users. */
int tracker_list_users(const struct tracker *tracker, const char *id, struct text_list *users);
/* Pairs of a user and a group. */
size_t tracker_count(const struct tracker *tracker);

#endif
