/* What the files of server/sip share. No other part of the server sees sofia-sip. */
#ifndef SERVER_SIP_PRIVATE_H
#define SERVER_SIP_PRIVATE_H

#define NTA_AGENT_MAGIC_T struct stack
#define NTA_OUTGOING_MAGIC_T void
#define NTA_INCOMING_MAGIC_T void

#include <sofia-sip/msg_header.h>
#include <sofia-sip/nta.h>
#include <sofia-sip/nta_stateless.h>
#include <sofia-sip/nta_tport.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_status.h>
#include <sofia-sip/sip_util.h>
#include <sofia-sip/tport.h>

#include "lib/base/table.h"
#include "lib/sip/headers.h"
#include "server/sip/stack.h"

#define TAKEN_BYES 65536

struct listener {
	enum transport transport;
	struct addr bound;
	struct addr advertised;
	char ident[ADDR_TEXT_SIZE]; /* the bound host; makes the library send from it */
	int udp_fd;                 /* -1 unless UDP */
	int64_t watched_until_ms;   /* by shedding.c; 0 while requests do not queue */
};

struct stack {
	struct loop *loop;
	nta_agent_t *agent;
	msg_mclass_t *parser;
	const struct stack_handler *handler;
	void *owner;
	int64_t transaction_timeout_ms;
	struct listener *listeners;
	size_t listener_count;
	struct table dialogs;   /* by our own tag */
	struct table invited;   /* those whose first INVITE is unanswered, by what names it */
	struct table resolving; /* those with requests that wait for an address, by our tag */
	uint64_t taken_byes[TAKEN_BYES]; /* hashes, each in the two slots that it chooses */
	struct timer sweep;
	int64_t message_timeout_ms;
	unsigned turns; /* of the loop */
};

struct request {
	struct stack *stack;
	struct message message;
	nta_incoming_t *transaction;
	tport_t *udp; /* the listener that it came by, if that is UDP */
	char *trace_label;
};

/* stack.c. Consumes the request; `reason` is logged unless the status is 200. */
void stack_answer_with_capabilities(struct request *request, int status, const char *reason);

/* request.c */
struct request *request_new(struct stack *stack, msg_t *msg, enum transport transport);
void request_free(struct request *request);
void request_send(struct request *request, int status, const char *phrase,
		  const struct content *content);
/* The part of a request that a response needs, from which another process can answer it. */
void request_freeze(const struct request *request, struct buf *out);
struct request *request_thaw(struct stack *stack, const char *text, const struct hop *source);

/* listeners.c */
int listeners_open(struct stack *stack, const struct config_sip *config, struct buf *error);
/* As of the datagram that was read last. Takes NULL. */
struct stack_load listener_load(const struct stack *stack, const struct listener *listener);
/* The open connection to that hop, or else the listener that would send to it, or NULL. */
tport_t *stack_transport(const struct stack *stack, const struct hop *hop);
/* Starts a client transaction, and consumes msg. branch and callback may be NULL. */
nta_outgoing_t *stack_send(struct stack *stack, msg_t *msg, const struct hop *hop,
			   nta_response_f *callback, void *owner, tag_type_t tag,
			   tag_value_t value);

/* connections.c */
int connections_watch(struct stack *stack, const struct config_sip *config);
/* False for a listener or NULL too. */
bool connection_is_open(tport_t *tport);

/* shedding.c */
int shedding_start(struct stack *stack);
void shedding_stop(struct stack *stack);

/* tls.c: a private folder with the files under the names that the library wants */
#define TLS_FOLDER_SIZE 256
int tls_folder_make(char folder[TLS_FOLDER_SIZE], const struct config_tls *tls, struct buf *error);
void tls_folder_remove(const char *folder);

/* trace.c; does nothing without a label */
void trace_message(const char *label, const char *direction, msg_t *msg);

/* dialog*.c */
void dialogs_take_request(struct stack *stack, struct request *request);
void dialogs_take_stray_response(struct stack *stack, const struct message *response);
/* RFC 3261 8.2.2.2: the same INVITE has come by another path already. */
bool dialogs_have_twin(const struct stack *stack, const struct message *invite);
/* Whether it is in a dialog, and from that dialog's peer, whom a reload may no longer trust. */
bool dialogs_know_sender(struct stack *stack, const struct message *request);
void dialogs_free_all(struct stack *stack);

#endif
