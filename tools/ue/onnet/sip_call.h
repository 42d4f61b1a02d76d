/*
 * An on-network private call (TS 24.379 11.1.1.2.1): its life in sip_call.c, its set-up in
 * outgoing.c and incoming.c, and emergencies and other changes in reinvite.c.
 */
#ifndef TOOLS_UE_ONNET_SIP_CALL_H
#define TOOLS_UE_ONNET_SIP_CALL_H

#include "lib/sip/dialog.h"
#include "lib/sip/session_timer.h"
#include "tools/ue/media/media.h"
#include "tools/ue/onnet/body.h"
#include "tools/ue/onnet/refusal.h"
#include "tools/ue/onnet/registration.h"

enum sip_call_state {
	CALL_INVITING,
	CALL_INVITED,
	CALL_ANSWERED, /* by us, and nothing shows yet that the answer has arrived */
	CALL_ESTABLISHED,
	CALL_ENDING /* over for the user */
};

enum reinvite_purpose {
	REINVITE_NONE,
	REINVITE_REFRESH,
	REINVITE_UPGRADE,
	REINVITE_DOWNGRADE
};

struct sip_call {
	struct sip_call *next;
	struct agent *agent;
	struct timer *reaper; /* started when the call may be freed */
	enum sip_call_state state;
	bool outgoing;
	bool rang;              /* at the callee */
	bool discloses_decline; /* the caller may know that the user refused */
	struct call_request request;
	struct ue_emergency emergency;
	bool alerting; /* we have raised an alert */
	struct ue_media *media;
	struct buf sdp; /* our first offer or answer */

	/* An outgoing call is repeated once after Warning 141, when we have registered again. */
	struct ue_registration *registration; /* NULL once that has been asked for */
	bool awaits_registration;
	struct call_end refusal; /* stands if registering fails */
	char refusal_text[REFUSAL_TEXT_SIZE];

	struct dialog *dialog;
	bool answer_in_ack;
	const char *bye_reason; /* the value of a Reason header, or NULL */

	enum reinvite_purpose wanted;
	enum reinvite_purpose sent; /* and without its final response */
	bool alert_wanted;
	struct timer retry;

	struct session_timer session;
	uint32_t min_se_s; /* that a 422 has named */
	struct timer session_due;
};

/* sip_call.c */

extern const struct dialog_handler sip_call_dialog_handler;

/* The caller gives it a dialog. */
int sip_call_new(struct sip_call **callp, struct agent *agent, struct timer *reaper,
		 const struct call_request *request);
void sip_call_free(struct sip_call *call);
bool sip_call_is_over(const struct sip_call *call);

/* Each frees the content. */
int sip_call_send_invite(struct sip_call *call, struct content *content);
void sip_call_respond(struct sip_call *call, int status, struct content *content);
/* Reads the body. False, after ending the call, if it has no usable answer. */
bool sip_call_take_answer(struct sip_call *call, const struct message *message, struct body *body);
void sip_call_establish(struct sip_call *call, enum floor_start start);

/* Tells the user, and the server if it does not know. */
void sip_call_end(struct sip_call *call, const struct call_end *end);
void sip_call_end_here(struct sip_call *call, const char *reason);

/* outgoing.c: a failure ends the call. */
void outgoing_start(struct sip_call *call, struct ue_registration *registration);
void outgoing_on_response(struct sip_call *call, const struct message *response);
/* Repeats or gives up a call that waited for the handset to register again. */
void outgoing_resume(struct sip_call *call, bool registered);

/* incoming.c */

/* Returns 0, or the status with which to refuse the INVITE. */
int incoming_read(struct call_request *request, struct body *body, const struct message *invite);
/* Takes over the INVITE. False, after refusing it, if its media is of no use. */
bool incoming_prepare(struct sip_call *call, struct request *invite, const struct body *body);
/* Rings, or answers. */
void incoming_present(struct sip_call *call);
void incoming_answer(struct sip_call *call);

/* reinvite.c */

void reinvite_init(struct sip_call *call);
/* Returns NULL, or why the command makes no sense now. */
const char *reinvite_request(struct sip_call *call, enum reinvite_purpose purpose, bool alert);
/* Sends the re-INVITE that is wanted, unless an offer is under way. */
void reinvite_advance(struct sip_call *call);
void reinvite_on_response(struct sip_call *call, const struct message *response);
/* Answers a re-INVITE or UPDATE. */
void reinvite_on_request(struct sip_call *call, const struct message *request);
/* Adds Session-Expires and Min-SE to an INVITE of ours. */
void reinvite_ask_for_session(const struct sip_call *call, struct content *content);
/* Whether a 422 names a longer interval, with which to try again. */
bool reinvite_lengthen_session(struct sip_call *call, const struct message *response);
/* Each starts the session interval: from a 2xx to our INVITE, or a request that we accept. */
void reinvite_take_session(struct sip_call *call, const struct message *response);
void reinvite_grant_session(struct sip_call *call, const struct message *request,
			    struct content *content);
/* Adds what an INVITE of ours says about an emergency. */
void reinvite_describe_emergency(const struct sip_call *call, bool alert, struct content *content,
				 struct mcptt_info *info);

#endif
