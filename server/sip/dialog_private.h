#ifndef SERVER_SIP_DIALOG_PRIVATE_H
#define SERVER_SIP_DIALOG_PRIVATE_H

#include "server/sip/dialog.h"
#include "server/sip/private.h"

#define DIALOG_TAG_SIZE 21

enum dialog_phase {
	DIALOG_PREPARED, /* our first INVITE is still to be sent */
	DIALOG_INVITING,
	DIALOG_INVITED,
	DIALOG_CONFIRMED,
	DIALOG_CLOSING, /* our BYE is on its way */
	DIALOG_CLOSED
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

/* A request that is made, and may have to wait for the address of its first Route. */
struct outgoing {
	struct outgoing *next;
	msg_t *msg;
	const url_t *first_hop; /* in msg; NULL to go by the dialog's flow */
	bool by_route;          /* first_hop is a proxy's URI, and not the peer's Contact */
	enum outgoing_kind {
		OUTGOING_OFFER,
		OUTGOING_BYE,
		OUTGOING_ACK,
		OUTGOING_OTHER /* its response is of no interest */
	} kind;
};

struct dialog {
	struct table_entry entry;
	struct stack *stack;
	const struct dialog_handler *handler; /* NULL once released */
	void *owner;
	char *trace_label;

	enum dialog_phase phase;
	char tag[DIALOG_TAG_SIZE];
	char *call_id;
	char *local; /* name-addr without its tag */
	char *remote;
	struct dialog_path path;
	uint32_t local_cseq;
	uint32_t remote_cseq;
	struct hop flow;    /* where the peer's requests come from, or our first one went */
	bool flow_accepted; /* the peer opened it, so its port may be ephemeral */
	char *alias;        /* host:port that the peer at `flow` calls itself */

	struct table_entry invited_entry;
	char *invite_name;         /* its key; NULL outside that table */
	struct reliable *reliable; /* if the first INVITE requires 100rel */

	struct request *waiting;      /* INVITE or UPDATE */
	struct request *early_update; /* only while its handler runs */
	struct request *unacked;      /* INVITE that has had our 2xx */
	bool answer_in_ack;
	struct request *peer_bye;

	nta_outgoing_t *offer;
	bool offer_queued;
	uint32_t offer_cseq;
	bool ack_due;
	bool was_refused; /* with no transaction left to acknowledge repeats of that */
	struct early_dialog *early;

	struct table_entry resolving_entry;
	struct outgoing *queue; /* the dialog is in that table while there is one */

	bool ending;
	struct content bye_content; /* for a BYE that has to wait */
	nta_outgoing_t *bye;
	struct timer give_up;
};

/* dialog.c */
struct dialog *dialog_new(struct stack *stack, const char *tag,
			  const struct dialog_handler *handler, void *owner);
void dialog_free(struct dialog *dialog);
struct dialog *dialog_find(struct stack *stack, const char *tag, const char *call_id);
/* Takes an ending dialog its next step. It may be gone afterwards. */
void dialog_go_on_ending(struct dialog *dialog);

/* dialog_server.c */
void dialog_wait_on(struct dialog *dialog, struct request *request);
void dialog_forget_invite_name(struct dialog *dialog);

/* dialog_reliable.c */
/* Sends a provisional response to the request that waits, once the one before has its PRACK. */
void reliable_send(struct dialog *dialog, int status, const struct content *content);
/* Consumes the request. */
void reliable_take_prack(struct dialog *dialog, struct request *prack);
void reliable_free(struct dialog *dialog);

/* dialog_early.c */
/* Of a request or a response, by the peer's tag. */
struct early_dialog *early_dialog_find(const struct dialog *dialog, const struct message *message);
/* A provisional one. False if it is to be passed over. */
bool early_dialogs_take_response(struct dialog *dialog, const struct message *response);
void early_dialogs_free(struct dialog *dialog);

/* dialog_client.c */
void dialog_send_prack(struct dialog *dialog, const struct dialog_path *path,
		       const struct content *content);
/* Empties the queue: by the dialog's flow, or without sending. */
void dialog_flush_queue(struct dialog *dialog, bool send);
void dialog_send_cancel(struct dialog *dialog, const struct content *content);
void dialog_send_bye(struct dialog *dialog, const struct content *content);

/* dialog_path.c */
int path_learn(struct dialog_path *path, const sip_t *sip);
int path_refresh_target(struct dialog_path *path, const sip_t *sip);
void path_free(struct dialog_path *path);
/* From, or To, without its tag. */
char *party_text(const sip_addr_t *party);
void dialog_learn_flow(struct dialog *dialog, const struct message *request);
int dialog_set_alias(struct dialog *dialog, const char *host, const char *port);
/* A request in the dialog. Its msg is NULL if it cannot be made. */
struct outgoing dialog_make_request(struct dialog *dialog, const struct dialog_path *path,
				    const char *method, uint32_t cseq,
				    const struct content *content);
/* False while the name in its first Route is being looked up; *hop is then the flow. */
bool dialog_choose_hop(const struct dialog *dialog, const struct outgoing *request,
		       struct hop *hop);

#endif
