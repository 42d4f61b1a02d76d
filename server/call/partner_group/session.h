/*
 * Maps our session identity to the partner's, for a re-join (TS 24.379 10.1.1.3.5.1). The mapping
 * has to outlive the call, so it is kept with the user's affiliation to the group.
 */
#ifndef SERVER_CALL_PARTNER_GROUP_SESSION_H
#define SERVER_CALL_PARTNER_GROUP_SESSION_H

#include "server/call/partner_group/internal.h"

/* From the Contact of the partner's INVITE or 200. */
void partner_session_take(struct partner_group_call *pgcall, const struct message *message);
/* Does nothing until an implicit affiliation has its record, or once it has been stored. */
void partner_session_store(struct partner_group_call *pgcall);
/* The partner's session that the Request-URI stands for, or NULL. It is the store's. */
const char *partner_session_find(struct db *db, const char *mcptt_id, const char *group_id,
				 const struct message *invite);

#endif
