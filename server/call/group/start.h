/* When the initiator is answered, and with what (TS 24.379 6.3.3.3). */
#ifndef SERVER_CALL_GROUP_START_H
#define SERVER_CALL_GROUP_START_H

#include "server/call/group/internal.h"

/* 10.1.1.4.2 step 14g */
struct refusal start_check_affiliated(struct context *context, const struct group *group);
/* Invites the members of a prearranged group. In a chat group nobody is awaited. */
struct refusal start_begin(struct group_call *gcall, const struct group *group);
not_reached_fn start_on_not_reached;
/* A member's 200, whose Warnings the initiator's may repeat. */
void start_on_answer(struct group_call *gcall, const struct message *response);
void start_free(struct group_call *gcall);
/* Answers or refuses the initiator once it can. Returns when it would at the latest. */
int64_t start_advance(struct group_call *gcall, int64_t now_ms);

#endif
