/* What the log and the listings say of a private call. */
#ifndef SERVER_CALL_PRIVATE_CDR_H
#define SERVER_CALL_PRIVATE_CDR_H

#include "server/call/private/internal.h"

void private_cdr_describe(const struct call *call, struct call_summary *summary);
void private_cdr_established(struct call *call);
void private_cdr_ended(const struct call *call, const struct bridge_counts *counts);

#endif
