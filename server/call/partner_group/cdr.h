/* What the log and the listings say of a call in a partner's group. */
#ifndef SERVER_CALL_PARTNER_GROUP_CDR_H
#define SERVER_CALL_PARTNER_GROUP_CDR_H

#include "server/call/partner_group/internal.h"

void partner_group_cdr_describe(const struct call *call, struct call_summary *summary);
void partner_group_cdr_established(struct call *call);
void partner_group_cdr_ended(const struct call *call, const struct bridge_counts *counts);

#endif
