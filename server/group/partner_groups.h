/*
 * Affiliates our users to groups that are homed at a partner (TS 24.379 9.2.2.2.6, 9.2.2.2.7): for
 * each user and group it publishes the clients, and subscribes to what the partner makes of them.
 * Private to server/group.
 */
#ifndef SERVER_GROUP_PARTNER_GROUPS_H
#define SERVER_GROUP_PARTNER_GROUPS_H

#include "lib/sip/request.h"
#include "server/common/context.h"

struct partner_groups;

int partner_groups_new(struct partner_groups **groupsp, struct context *context);
/* Before the stack is freed. Takes NULL. */
void partner_groups_free(struct partner_groups *groups);

/* The user's affiliations may have changed. These are the groups, sorted, with repeats. */
void partner_groups_follow_user(struct partner_groups *groups, const char *mcptt_id,
				const struct text_list *group_ids);
void partner_groups_take_notify(struct partner_groups *groups, struct request *request);
/* About once a second. */
void partner_groups_tick(struct partner_groups *groups);

#endif
