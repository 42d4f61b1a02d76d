/*
 * The transaction layer (RFC 3261 17, RFC 6026). It has neither a socket nor a clock: it is given
 * messages and the time, in monotonic milliseconds, and sends through `struct transaction_io`.
 */
#ifndef LIB_SIP_TRANSACTION_H
#define LIB_SIP_TRANSACTION_H

#include "lib/sip/writer.h"

#define TAG_SIZE 21
#define TIMEOUT_IN_T1 64
#define BRANCH_COOKIE "z9hG4bK"

struct transactions;

/* None of these may call back into the layer. */
struct transaction_io {
	/* Returns 0 or an errno value. Sets the connection's number, or 0 for UDP. */
	int (*send)(void *arg, const struct hop *hop, struct span text, uint64_t *connection);
	bool (*is_connected)(void *arg, const struct hop *hop);
	/* Our host and port towards that hop. False if we cannot send there. */
	bool (*sent_by)(void *arg, const struct hop *hop, char out[ADDR_TEXT_SIZE]);
	/* transactions_expire is due at that time, and not at any that was named before. */
	void (*wake_at)(void *arg, int64_t at_ms);
};

struct transaction_settings {
	int64_t t1_ms;        /* T2 and T4 keep the proportions of RFC 3261 table 4 */
	size_t udp_mtu_bytes; /* a larger request tries TCP first (RFC 3261 18.1.1) */
};

/*
 * Embedded in whoever has a transaction. The layer clears `transaction` when it has no more to say,
 * before the last `notify`, which may do anything.
 *
 * A client is told of each response up to the final one, which may be local (message_is_local).
 * The server of an INVITE is told of a CANCEL that has had its 200, and after a 2xx of the ACK, or
 * with NULL that none came.
 */
struct transaction_user {
	struct transaction *transaction;
	void (*notify)(struct transaction_user *user, const struct message *message); /* or NULL */
	const char *trace_label; /* lib/sip/trace.h */
};

int transactions_new(struct transactions **layerp, const struct transaction_settings *settings,
		     const struct transaction_io *io, void *arg);
/* Sends nothing, and tells nobody. Takes NULL. */
void transactions_free(struct transactions *layer);

/*
 * Takes a message that the parser has passed. False if it is the caller's to deal with: a new
 * request, a response or ACK that matches nothing, or a further 2xx to an INVITE.
 */
bool transactions_take(struct transactions *layer, const struct message *message, int64_t now_ms);
void transactions_expire(struct transactions *layer, int64_t now_ms);
/* Fails the unanswered requests that went that way. */
void transactions_fail(struct transactions *layer, const struct hop_failure *failure,
		       int64_t now_ms);

/* Whether this is the repeat of a request that has a transaction. */
bool transactions_know(struct transactions *layer, const struct message *request);
/* With those that linger. */
size_t transactions_server_count(const struct transactions *layer);
size_t transactions_client_count(const struct transactions *layer);

/*
 * The user lets go, if it still has a transaction. A request other than INVITE, and a final
 * response, are still repeated; any other transaction ends silently.
 */
void transaction_release(struct transaction_user *user);

struct outgoing_request {
	struct request_head head;
	const struct content *content; /* or NULL */
	const char *branch;            /* NULL for a random one */
	struct hop hop;
};

/* Returns 0, ENOMEM, EEXIST or EAFNOSUPPORT. A failure to send comes later, as a local 503. */
int client_transaction_start(struct transactions *layer, struct transaction_user *user,
			     const struct outgoing_request *request, int64_t now_ms);
/* RFC 3261 9.1: the CANCEL waits for a provisional response. The final one still comes. */
void client_transaction_cancel(struct transaction_user *user, const struct content *content,
			       int64_t now_ms);
/* Once and without a transaction, as for the ACK of a 2xx. It needs no memory. */
void transactions_send_request(struct transactions *layer, const struct outgoing_request *request,
			       const char *trace_label);

/* The request must last until the final response or the release. Returns 0, ENOMEM or EEXIST. */
int server_transaction_start(struct transactions *layer, struct transaction_user *user,
			     const struct message *request, int64_t now_ms);
/* For To, in place of a random one. */
void server_transaction_set_tag(struct transaction_user *user, const char *tag);
/*
 * phrase and content may be NULL. ENOMEM: the response could not be made whole. A provisional one
 * is then left out, and a bare 500 takes the place of a final one.
 */
int server_transaction_respond(struct transaction_user *user, int status, const char *phrase,
			       const struct content *content, int64_t now_ms);
/* The same without a transaction (RFC 3261 8.2.7). The request needs no more than a Via. */
int transactions_send_response(struct transactions *layer, const struct message *request,
			       int status, const char *phrase, const struct content *content,
			       const char *trace_label);

#endif
