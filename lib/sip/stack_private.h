/* What the files of the stack share, above the transactions. */
#ifndef LIB_SIP_STACK_PRIVATE_H
#define LIB_SIP_STACK_PRIVATE_H

#include <sofia-sip/msg_header.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_util.h>
#include <sofia-sip/su_string.h>

#include "lib/base/table.h"
#include "lib/sip/headers.h"
#include "lib/sip/stack.h"

struct authorization;

struct stack {
	struct loop *loop;
	struct stack_settings settings;
	const struct stack_handler *handler;
	void *owner;
	struct sip_parser *parser;
	struct transports *transports;
	struct transactions *transactions;
	struct timer timer;     /* of the transactions */
	struct table dialogs;   /* by our own tag */
	struct table invited;   /* those whose first INVITE is unanswered, by what names it */
	struct table resolving; /* those with requests that wait for an address, by our tag */
};

struct request {
	struct stack *stack;
	struct message message;
	struct transaction_user user;
	bool is_kept;
	struct dialog *dialog; /* that waits on it */
	char *trace_label;
};

/* uas.c. It consumes the request. */
void uas_take_request(struct request *request);

/* request.c */
/* Takes over the message, also on failure. */
struct request *request_new(struct stack *stack, struct message *message);
/* As request_keep, but after a failure the request is still to be answered. */
int request_start_transaction(struct request *request);
/* Returns as server_transaction_respond. */
int request_send(struct request *request, int status, const char *phrase,
		 const struct content *content);
/* As request_reply, with Allow and the like. `reason` is logged unless the status is 200. */
void request_reply_capabilities(struct request *request, int status, const char *reason);
/* The part of a request that a response needs, from which another process can answer it. */
void request_save(const struct request *request, struct buf *out);
int request_restore(struct request **requestp, struct stack *stack, const char *text,
		    const struct hop *source);

/* authorization.c: what it takes to send a request again with credentials (RFC 3261 22) */
/* Replaces *slot. It stays NULL if the owner answers no challenge. */
void authorization_start(struct authorization **slot, const struct stack *stack,
			 const struct content *content);
/* True if the request is to be sent again, with *content. The caller frees that. */
bool authorization_answer(struct authorization *authorization, const struct stack *stack,
			  const struct message *response, const char *uri, struct content *content);
void authorization_free(struct authorization **slot);

/* dialog*.c */
/* Whether dialogs_take_request is to have it. Any other goes to the stack's owner, To tag or not.
 */
bool dialogs_serve(const struct message *request);
void dialogs_take_request(struct stack *stack, struct request *request);
void dialogs_take_stray_response(struct stack *stack, const struct message *response);
/* RFC 3261 8.2.2.2: the same INVITE has come by another path already. */
bool dialogs_is_merged_request(const struct stack *stack, const struct message *invite);
/* Whether it is in a dialog, and from that dialog's peer, whom a reload may no longer trust. */
bool dialogs_know_sender(struct stack *stack, const struct message *request);
void dialogs_free_all(struct stack *stack);

#endif
