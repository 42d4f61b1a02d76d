/* Why a device did not get the service that it registered for: the labels of a metric. */
#ifndef SERVER_ACCESS_REFUSAL_CAUSE_H
#define SERVER_ACCESS_REFUSAL_CAUSE_H

#include "server/common/refusal.h"

enum refusal_cause {
	REFUSED_OTHER,
	REFUSED_UNKNOWN_USER,
	REFUSED_USER_DISABLED,
	REFUSED_NO_PASSWORD,
	REFUSED_WRONG_USERNAME,
	REFUSED_WRONG_PASSWORD,
	REFUSED_BAD_TOKEN,
	REFUSED_BAD_KEY,
	REFUSED_MAX_DEVICES,
	REFUSED_TOO_BRIEF,
	REFUSED_MALFORMED,
	REFUSED_OVERLOAD,
	REFUSAL_CAUSE_COUNT
};

extern const char *const refusal_cause_names[REFUSAL_CAUSE_COUNT];

/* Start from { 0 }. */
struct refusal_counts {
	uint64_t by_cause[REFUSAL_CAUSE_COUNT];
};

void refusal_count(struct refusal_counts *counts, enum refusal_cause cause);

/* As far as the response shows it. */
enum refusal_cause refusal_cause_of(const struct refusal *refusal);
/* For the log, of a cause that no response shows: REFUSED_UNKNOWN_USER to REFUSED_WRONG_PASSWORD.
 */
const char *refusal_cause_text(enum refusal_cause cause);

#endif
