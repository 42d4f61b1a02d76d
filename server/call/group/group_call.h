/* Prearranged and chat group calls (TS 24.379 10.1), as a call type for calls_new. */
#ifndef SERVER_CALL_GROUP_GROUP_CALL_H
#define SERVER_CALL_GROUP_GROUP_CALL_H

#include "server/alert/change.h"
#include "server/call/call.h"

extern const struct call_ops group_call_ops;

/* Late entry (10.1.1.4.6): invites the user to the group's prearranged call, if there is one. */
void group_calls_on_affiliated(struct calls *calls, const char *group_id, const char *mcptt_id);
/* Takes the user out of the group's call. */
void group_calls_on_deaffiliated(struct calls *calls, const char *group_id, const char *mcptt_id);
/* Takes out all who have lost their place in the group. Returns 1 if that ends the call, or 0. */
size_t group_calls_review(struct calls *calls, const char *group_id);

/* As group_changed and is_in_call of alerts_handler. */
void group_calls_on_state_changed(struct calls *calls, const char *group_id,
				  const struct emergency_change *change);
bool group_calls_include(const struct calls *calls, const char *group_id, const char *mcptt_id);

#endif
