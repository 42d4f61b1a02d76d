/*
 * A received request that awaits its response. Its handler either answers before returning, which
 * leaves no state behind, or calls request_keep.
 */
#ifndef LIB_SIP_REQUEST_H
#define LIB_SIP_REQUEST_H

#include "lib/sip/content.h"
#include "lib/sip/message.h"
#include "lib/wire/span.h"

struct request;
struct stack;

const struct message *request_message(const struct request *request);

/*
 * Starts a server transaction, which absorbs repeats of the request and lets the response wait.
 * On failure the request has been answered, and is gone.
 */
int request_keep(struct request *request);

/* Logs the request and its responses, under this call id or user. */
void request_trace(struct request *request, const char *label);

/*
 * Sends the final response and frees the request. phrase and content may be NULL. A bare 500 takes
 * the place of a response that cannot be made whole.
 */
void request_reply(struct request *request, int status, const char *phrase,
		   const struct content *content);
/* The same, and logs `request_refused` with the reason. */
void request_refuse(struct request *request, int status, const char *phrase,
		    const struct content *content, const char *reason);

/* Frees it with no response, because another server gives that. */
void request_free(struct request *request);
/*
 * For that server: takes what message_print wrote as if it had come from `source`, and keeps it.
 * Returns 0, ENOMEM, EEXIST for a repeat,
 * or EINVAL if it is malformed or no listener can answer it.
 */
int request_import(struct request **requestp, struct stack *stack, struct span text,
		   const struct hop *source);

/* The line that request_refuse writes. */
void request_log_refusal(const struct message *message, int status, const char *reason);

#endif
