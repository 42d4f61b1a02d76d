/* The groups of each client of a user. Private to server/group. */
#ifndef SERVER_GROUP_CLIENT_GROUPS_H
#define SERVER_GROUP_CLIENT_GROUPS_H

#include "db/affiliations.h"
#include "db/bindings.h"
#include "lib/wire/pidf.h"
#include "server/common/context.h"

/* A client with its stored list. One of the two pointers may be NULL. */
struct client_groups {
	const char *mcptt_id;
	const struct db_binding *binding; /* NULL for a partner's user */
	const struct db_affiliation *stored;
};

struct client_groups client_of_binding(struct db *db, const struct db_binding *binding);
/* Start from { .mcptt_id = ... }. Devices come from the most recently registered. */
bool client_next(struct db *db, struct client_groups *client);
/* What presence documents call it. */
const char *client_name(const struct client_groups *client);
/* Its stored list, or an empty one, to be changed and put. It borrows from the client. */
struct db_affiliation client_record(const struct client_groups *client);

/* The partner at which a group is homed, or NULL. */
const struct config_partner *group_home(const struct context *context, const char *group_id);
/* Whether the group would have it: as a member, or for all that is known of a partner's group. */
bool client_is_eligible(const struct context *context, const struct client_groups *client,
			const char *group_id);
bool client_is_affiliated(const struct context *context, const struct client_groups *client,
			  const char *group_id);
/* Of a group that it is affiliated to: a partner's is `affiliating` until the partner confirms. */
enum pidf_status client_status(const struct context *context, const struct client_groups *client,
			       const char *group_id);
/* Appends each group that it is affiliated to. Returns 0 or ENOMEM. */
int client_list_groups(const struct context *context, const struct client_groups *client,
		       struct text_list *groups);

/* Each changes the stored list, and returns 0 or an errno value. */
int client_add_group(struct db *db, const struct client_groups *client, const char *group_id);
int partner_client_add_group(struct db *db, const char *mcptt_id, const char *client_id,
			     const char *group_id);
int client_remove_group(struct db *db, const struct db_affiliation *stored, const char *group_id);

/* The groups that count against a user's N2 (TS 24.379 9.2.2.2.3 step 14). */
struct affiliation_quota {
	size_t limit;
	struct text_list groups;
};

/* Counts those of each device but `except`, which may be NULL. Free `groups` in any case. */
int quota_load(struct affiliation_quota *quota, const struct context *context, const char *mcptt_id,
	       const struct db_binding *except);
/* Counts one more. Returns 0, ENOSPC or ENOMEM. */
int quota_take(struct affiliation_quota *quota, const char *group_id);

#endif
