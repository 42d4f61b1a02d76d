/* What the log and the metrics say of calls. */
#ifndef SERVER_CALL_RECORD_H
#define SERVER_CALL_RECORD_H

#include "server/call/call.h"

struct refused_call {
	const char *id;
	const char *caller;
	const char *callee;
	bool emergency;
	const struct message *invite; /* or NULL */
	bool admitted;                /* it passed every check, so its line is never left out */
};

void record_refused(struct calls *calls, const struct refused_call *call,
		    const struct refusal *refusal);
void record_established(struct call *call);
void record_ended(struct call *call, const struct bridge_counts *counts);

/* For a Reason header. */
const char *end_reason_text(enum end_reason reason);

#endif
