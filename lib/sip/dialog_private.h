#ifndef LIB_SIP_DIALOG_PRIVATE_H
#define LIB_SIP_DIALOG_PRIVATE_H

#include "lib/sip/dialog.h"
#include "lib/sip/stack_private.h"

#define FIRST_CSEQ 1
/* Of stack, for a parsed route set: a BYE must not depend on malloc. */
#define ROUTE_SET_BYTES 4096

enum dialog_phase {
	DIALOG_PREPARED, /* our first INVITE is still to be sent */
	DIALOG_INVITING,
	DIALOG_INVITED,
	DIALOG_CONFIRMED,
	DIALOG_CLOSING, /* our BYE is on its way */
	DIALOG_CLOSED,
	DIALOG_SUBSCRIBED /* its one usage is a subscription (subscription.c) */
};

/* What the peer chooses (RFC 3261 12.1). A forked INVITE gives several. */
struct dialog_path {
	char *tag;
	char *target;
	char *routes; /* the value of a Route header, or NULL */
};

struct early_dialog {
	struct early_dialog *next;
	struct dialog_path path;
	struct early_session session;
	uint32_t remote_cseq;
	uint32_t rseq;
	bool has_rseq;
	bool terminated;
};

/* A request, which may have to wait for the address of its first Route. Only then has it copies. */
struct outgoing {
	struct outgoing *next;
	const char *method;
	uint32_t cseq;
	unsigned max_forwards;
	struct dialog_path path;
	struct content content;
	bool by_flow; /* whatever its path says, as the first INVITE went */
	enum outgoing_kind {
		OUTGOING_OFFER,
		OUTGOING_BYE,
		OUTGOING_ACK,         /* of a 2xx */
		OUTGOING_FAILURE_ACK, /* for an INVITE of an earlier process */
		OUTGOING_OTHER        /* its response is of no interest */
	} kind;
};

struct dialog {
	struct table_entry entry;
	struct stack *stack;
	const struct dialog_handler *handler; /* NULL once released */
	void *owner;
	char *trace_label;

	enum dialog_phase phase;
	char tag[TAG_SIZE];
	char *call_id;
	char *local; /* name-addr without its tag */
	char *remote;
	struct dialog_path path;
	uint32_t local_cseq;
	uint32_t remote_cseq;
	struct hop flow; /* where the peer's requests come from, or our first one went */
	bool secure;     /* it began over TLS with a sips: URI */
	char *alias;     /* host:port that the peer at `flow` calls itself */

	struct table_entry invited_entry;
	char *invite_name;         /* its key; NULL outside that table */
	struct reliable *reliable; /* if the first INVITE requires 100rel */

	struct request *waiting;      /* INVITE or UPDATE */
	struct request *early_update; /* only while its handler runs */
	struct request *unacked;      /* INVITE that has had our 2xx */
	bool answer_in_ack;
	struct request *peer_bye;

	struct transaction_user offer;
	struct authorization *offer_authorization;
	unsigned offer_max_forwards;
	bool offer_queued;
	uint32_t offer_cseq;
	bool ack_due;
	bool was_refused; /* with no transaction left to acknowledge repeats of that */
	struct early_dialog *early;

	struct table_entry resolving_entry;
	struct outgoing *queue; /* the dialog is in that table while there is one */

	bool ending;
	struct content bye_content; /* for a BYE that has to wait */
	struct transaction_user bye;
	struct authorization *bye_authorization;
	struct timer timer; /* to report a 2xx that could not be sent; once released, to give up */
};

/* dialog.c */
struct dialog *dialog_new(struct stack *stack, const char *tag,
			  const struct dialog_handler *handler, void *owner);
void dialog_free(struct dialog *dialog);
/* An INVITE or UPDATE of ours that has no final response yet. */
bool dialog_has_offer(const struct dialog *dialog);
struct dialog *dialog_find(struct stack *stack, const char *tag, const char *call_id);
/* As authorization_answer, which is asked only if there is an authorization. */
bool dialog_answer_challenge(struct dialog *dialog, struct authorization *authorization,
			     const struct message *response, struct content *content);

/* dialog_end.c */
/* Takes an ending dialog its next step. It may be gone afterwards. */
void dialog_go_on_ending(struct dialog *dialog);

/* dialog_server.c */
void dialog_wait_on(struct dialog *dialog, struct request *request);
/* A SUBSCRIBE, which then waits for dialog_respond. False if it has been refused. */
bool dialog_take_target_refresh(struct dialog *dialog, struct request *request);

/* dialog_reliable.c */
/* Sends a provisional response to the request that waits, once the one before has its PRACK. */
int reliable_send(struct dialog *dialog, int status, const struct content *content);
/* Consumes the request. */
void reliable_take_prack(struct dialog *dialog, struct request *prack);
void reliable_free(struct dialog *dialog);

/* dialog_early.c */
/* Of a request or a response, by the peer's tag. */
struct early_dialog *early_dialog_find(const struct dialog *dialog, const struct message *message);
/* A provisional one. False if it is to be passed over. */
bool early_dialogs_take_response(struct dialog *dialog, const struct message *response);
void early_dialogs_free(struct dialog *dialog);

/* dialog_queue.c */
struct outgoing dialog_make_request(const struct dialog *dialog, const struct dialog_path *path,
				    const char *method, uint32_t cseq,
				    const struct content *content);
/* Requests leave in the order in which they were made. */
void dialog_send_or_queue(struct dialog *dialog, struct outgoing request, enum outgoing_kind kind);
/* One with the next CSeq, whose response is of no interest. */
void dialog_send_request(struct dialog *dialog, const struct dialog_path *path, const char *method,
			 const struct content *content);
void dialog_send_ack(struct dialog *dialog, const struct dialog_path *path, uint32_t cseq);
/* Sends from the queue as far as the addresses are known. */
void dialog_send_resolved(struct dialog *dialog);
/* Empties the queue: by the dialog's flow, or without sending. */
void dialog_flush_queue(struct dialog *dialog, bool send);

/* dialog_path.c */
/* ENOMEM changes nothing. EINVAL: it has no SIP URI in Contact, so the target stays. */
int path_learn(struct dialog_path *path, const sip_t *sip);
int path_refresh_target(struct dialog_path *path, const sip_t *sip);
int path_copy(struct dialog_path *copy, const struct dialog_path *path);
void path_free(struct dialog_path *path);
/* From, or To, without its tag. */
char *party_text(const sip_addr_t *party);
int dialog_learn_flow(struct dialog *dialog, const struct message *request);
int dialog_set_alias(struct dialog *dialog, const char *host, const char *port);
/* Whether a message with that Request-URI and first hop needs a sips: Contact from us. */
bool dialog_is_secure(const struct hop *flow, const url_t *request_uri, const url_t *first_hop);
/* The head of a request, allocated from the home. False if its route set cannot be read. */
bool dialog_make_head(const struct dialog *dialog, const struct outgoing *request, su_home_t *home,
		      struct request_head *head);
/* False while the name in its first Route is being looked up; *hop is then the flow. */
bool dialog_choose_hop(const struct dialog *dialog, const struct outgoing *request,
		       struct hop *hop);

#endif
