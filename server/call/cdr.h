/* Call detail records: what the log and the metrics say of calls of any type. */
#ifndef SERVER_CALL_CDR_H
#define SERVER_CALL_CDR_H

#include "server/call/call.h"

struct refused_call {
	const char *id;
	const char *caller;
	const char *callee;
	const char *group;
	bool emergency;
	const struct message *invite; /* or NULL */
	bool admitted;                /* it passed every check, so its line is never left out */
};

void cdr_refused(struct calls *calls, const struct refused_call *call,
		 const struct refusal *refusal);
/* Returns how many milliseconds its set-up took. */
int64_t cdr_count_established(struct call *call);
/* Does nothing for a call that was never established. */
void cdr_ended(struct call *call, const struct bridge_counts *counts);

/* As the log names them. The second is NULL without floor control. */
const char *cdr_audio_protection(const struct leg *leg);
const char *cdr_floor_protection(const struct leg *leg);
/* For a Reason header. */
const char *end_reason_text(enum end_reason reason);

#endif
