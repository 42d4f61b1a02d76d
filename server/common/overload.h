/* When to refuse new work, so that the work already taken gets done. */
#ifndef SERVER_COMMON_OVERLOAD_H
#define SERVER_COMMON_OVERLOAD_H

#include <stdbool.h>
#include <stdint.h>

#include "server/config/config.h"
#include "lib/sip/stack.h"

/* Each is limited apart, so that a flood of one kind leaves a user the others. */
enum request_class {
	CLASS_CALL,
	CLASS_IN_CALL,
	CLASS_EMERGENCY,
	CLASS_REGISTRATION,
	CLASS_AFFILIATION
};

struct overload;

int overload_new(struct overload **overloadp);
void overload_free(struct overload *overload);

/* NULL, or why a new ordinary call is to be refused now. Times are monotonic. */
const char *overload_check(struct overload *overload, const struct config_overload *limits,
			   const struct stack_load *load, int64_t now_ms);
bool overload_is_on(const struct overload *overload);
/* About once a second: logs the end of an overload. */
void overload_tick(struct overload *overload, int64_t now_ms);

/* Counts a request of this user. False if it is one too many. */
bool overload_admits(struct overload *overload, const struct config_overload *limits,
		     const char *user, enum request_class class, int64_t now_us);

/* Counts a request of a sender that nothing has identified yet. True far above that limit. */
bool overload_is_flood(struct overload *overload, const struct config_overload *limits,
		       uint64_t sender, int64_t now_us);

#endif
