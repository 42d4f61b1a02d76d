/* What the log and the listings say of a group call, and of each who takes part. */
#ifndef SERVER_CALL_GROUP_CDR_H
#define SERVER_CALL_GROUP_CDR_H

#include "server/call/group/internal.h"

void group_cdr_describe(const struct call *call, struct call_summary *summary);
void group_cdr_established(struct call *call);
void group_cdr_ended(const struct call *call, const struct bridge_counts *counts);

void group_cdr_joined(const struct call_member *member);
void group_cdr_left(const struct call_member *member, enum end_reason reason);
/* For a member whom our INVITE did not bring into the call. */
void group_cdr_not_reached(const struct call *call, const char *user, struct refusal refusal);

#endif
