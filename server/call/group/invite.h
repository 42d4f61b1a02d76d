/* Our INVITEs to a group's affiliated members (TS 24.379 10.1.1.4.1.1, 6.3.3.1.2). */
#ifndef SERVER_CALL_GROUP_INVITE_H
#define SERVER_CALL_GROUP_INVITE_H

#include "server/call/group/internal.h"

/* `on_not_reached` is for a member to whom no INVITE can be sent. */
void invite_queue_init(struct group_call *gcall, not_reached_fn *on_not_reached);
void invite_queue_free(struct group_call *gcall);

/*
 * Queues the affiliated members who are not in the call, required ones first. The INVITEs go out a
 * few at a time, so that other calls are served in between. Returns 0 or ENOMEM.
 */
int invite_affiliated(struct group_call *gcall, const struct group *group);
int invite_one(struct group_call *gcall, const char *mcptt_id);

/* How many are still queued, and how many of those are required. */
size_t invites_queued(const struct group_call *gcall);
size_t invites_queued_required(const struct group_call *gcall);
bool invite_is_queued(const struct group_call *gcall, const char *mcptt_id);

/* The mcptt-info of a request to this member. */
void invite_write_info(const struct call_member *to, struct mcptt_info *info);

#endif
