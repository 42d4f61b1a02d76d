/*
 * One INVITE dialog (RFC 3261 12 to 15). It deals with ACK, PRACK, CANCEL races and misordered
 * requests by itself, and tells its owner the rest. Its state is plain data, so it can be written
 * down and taken up by another process.
 */
#ifndef LIB_SIP_DIALOG_H
#define LIB_SIP_DIALOG_H

#include "lib/base/pairs.h"
#include "lib/sip/stack.h"

struct dialog;

/* The offer and answer of one early dialog of our INVITE. */
struct early_session {
	char *local_sdp;  /* our answer to its last UPDATE; NULL while the INVITE's offer stands */
	char *remote_sdp; /* its answer, or the offer of that UPDATE */
	bool reliable;    /* the answer came reliably, so a new offer may follow */
};

/* Each may end and release the dialog. After dialog_end only `ended` is called. */
struct dialog_handler {
	/* A re-INVITE or UPDATE, to be answered with dialog_respond. */
	void (*offer)(void *owner, const struct message *request);
	/*
	 * An UPDATE before the first INVITE has its final response (RFC 3311), to be answered with
	 * dialog_respond before this returns. One with a body has a reliable dialog_early_session.
	 */
	void (*early_update)(void *owner, const struct message *request);
	/* The INVITE that awaited dialog_respond was cancelled, and has had its 487. */
	void (*cancelled)(void *owner, const struct message *cancel);
	/* Our 2xx has arrived. ack is NULL if a later request shows that. */
	void (*acked)(void *owner, const struct message *ack);
	/* A response to our INVITE or UPDATE. */
	void (*response)(void *owner, const struct message *response);
	/* Returns the status to answer with. */
	int (*info)(void *owner, const struct message *request);
	/* Its 200 is sent at dialog_release. */
	void (*bye)(void *owner, const struct message *request);
	/* The peer does not acknowledge our response, or a 2xx of ours could not be sent. */
	void (*lost)(void *owner);
	/* What dialog_end began is over. */
	void (*ended)(void *owner);
};

struct dialog_target {
	const char *from; /* name-addr, without a tag */
	const char *to;
	const char *request_uri;
	const char *route; /* URI of a proxy to name in Route, or NULL */
	struct hop hop;
	bool hop_is_source; /* of a REGISTER, so that its port may be ephemeral */
};

/* The server side of an INVITE, which it takes over, also on failure. */
int dialog_accept(struct dialog **dialogp, struct request *invite,
		  const struct dialog_handler *handler, void *owner);
/* The client side. Nothing is sent before dialog_send_offer. */
int dialog_prepare(struct dialog **dialogp, struct stack *stack, const struct dialog_target *target,
		   const struct dialog_handler *handler, void *owner);

/*
 * Answers the INVITE or UPDATE that waits, if any. ENOMEM: the response could not be made whole. A
 * provisional one is then left out, and a bare 500 takes the place of a final one. If that was a
 * 2xx, `lost` follows from the loop.
 */
int dialog_respond(struct dialog *dialog, int status, const char *phrase,
		   const struct content *content);
/* The INVITE or UPDATE that waits for dialog_respond, or NULL. */
const struct message *dialog_waiting_request(const struct dialog *dialog);
/* Our 2xx is still repeated, but nothing waits for its ACK any more. */
void dialog_presume_ack(struct dialog *dialog);
/* Our next 2xx carries an offer, so no other may start before its ACK. */
void dialog_expect_answer_in_ack(struct dialog *dialog);

/*
 * An INVITE or UPDATE, one at a time. A 2xx to the first INVITE waits for dialog_ack; after a
 * refusal it may be sent again.
 */
int dialog_send_offer(struct dialog *dialog, enum method method, unsigned max_forwards,
		      const struct content *content);
void dialog_ack(struct dialog *dialog);
/*
 * That of the early dialog which a request or response belongs to, or NULL if it has had no answer.
 * It lasts until dialog_ack or our next offer.
 */
struct early_session *dialog_early_session(const struct dialog *dialog,
					   const struct message *message);
/* How long to wait after 491: the side that chose the Call-ID waits longer (RFC 3261 14.1). */
int64_t dialog_glare_delay_ms(bool chose_call_id);
/* Withdraws our re-INVITE. Its final response still comes. */
void dialog_cancel_offer(struct dialog *dialog);
void dialog_send_info(struct dialog *dialog, const struct content *content);

bool dialog_awaits_ack(const struct dialog *dialog);
const struct hop *dialog_flow(const struct dialog *dialog);
/* The URI for our Contact, with this user part. Returns out. */
const char *dialog_contact(const struct dialog *dialog, const char *user, char out[URI_SIZE]);
/* The peer that was at `from` is at `to` now. False if the dialog does not use `from`. */
bool dialog_move_flow(struct dialog *dialog, const struct hop *from, const struct hop *to);
const char *dialog_call_id(const struct dialog *dialog);
/* Logs the dialog's messages under this call id. NULL stops that. */
void dialog_trace(struct dialog *dialog, const char *label);

/* Sends CANCEL or BYE, whichever is due, with this content (or NULL) unless that has failed. */
void dialog_end(struct dialog *dialog, const struct content *content);
bool dialog_has_ended(const struct dialog *dialog);
/* The owner lets go; the dialog finishes what dialog_end began. Takes NULL. */
void dialog_release(struct dialog *dialog);
/* Frees it and sends nothing: another process carries the dialog on. Takes NULL. */
void dialog_forget(struct dialog *dialog);

void dialog_save(const struct dialog *dialog, struct buf *out);
/*
 * An INVITE that was unanswered or unacknowledged waits for dialog_respond again. Returns 0, ENOMEM
 * or EINVAL.
 */
int dialog_restore(struct dialog **dialogp, struct stack *stack, struct pairs saved,
		   const struct dialog_handler *handler, void *owner);

#endif
