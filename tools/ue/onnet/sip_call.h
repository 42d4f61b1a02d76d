/*
 * An on-network private or group call (TS 24.379 11.1.1.2.1, 10.1): its states, its dialog and its
 * media. The procedures that drive it are in outgoing.c, incoming.c and reinvite.c.
 */
#ifndef TOOLS_UE_ONNET_SIP_CALL_H
#define TOOLS_UE_ONNET_SIP_CALL_H

#include "lib/sip/dialog.h"
#include "tools/ue/media/media.h"
#include "tools/ue/onnet/body.h"
#include "tools/ue/onnet/refusal.h"
#include "tools/ue/onnet/registration.h"
#include "tools/ue/onnet/session_refresh.h"
#include "tools/ue/onnet/sip_emergency.h"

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
	REINVITE_DOWNGRADE,
	REINVITE_DECLARE_PERIL,
	REINVITE_CANCEL_PERIL
};

/* Written by reinvite.c. */
struct reinvite_progress {
	enum reinvite_purpose wanted;
	enum reinvite_purpose sent; /* and without its final response */
	bool alert_wanted;
	bool answer_in_ack;
	struct timer retry;
};

/* Written by outgoing.c. After Warning 141 we register again, and repeat the call once. */
struct call_attempt {
	bool rang;                            /* at the callee */
	struct ue_registration *registration; /* NULL once we have asked it to renew */
	bool awaits_registration;
	bool awaits_affiliation;
	bool kind_corrected;     /* after Warning 117 or 118 */
	struct call_end refusal; /* stands if registering fails */
	char refusal_text[REFUSAL_TEXT_SIZE];
};

struct sip_call_handler {
	const struct dialog_handler *dialog; /* its owner is the call */
	void (*retry)(struct timer *timer);
	void (*session_due)(struct timer *timer);
};

struct sip_call {
	struct sip_call *next;
	struct agent *agent;
	const struct sip_call_handler *handler;
	struct timer *reaper; /* started when the call may be freed */
	enum sip_call_state state;
	bool outgoing;
	bool discloses_decline; /* the caller may know that the user refused */
	const char *bye_reason; /* the value of a Reason header, or NULL */
	struct call_request request;
	struct dialog *dialog;
	struct ue_media *media;
	struct buf sdp; /* our first offer or answer */

	struct sip_emergency emergency;
	struct session_refresh refresh;
	struct call_attempt attempt;
	struct reinvite_progress reinvite;
};

int sip_call_new(struct sip_call **callp, struct agent *agent, struct timer *reaper,
		 const struct call_request *request, const struct sip_call_handler *handler);
void sip_call_free(struct sip_call *call);
bool sip_call_is_over(const struct sip_call *call);

/* Prepares the dialog and the offer. An error is one for media_problem. */
int sip_call_start_outgoing(struct sip_call *call);
/* Takes over the INVITE. False, after refusing it, if its media is of no use. */
bool sip_call_start_incoming(struct sip_call *call, struct request *invite,
			     const struct body *body);
void sip_call_answer(struct sip_call *call);

/* What the mcptt-info of each INVITE of ours says of the call. */
void sip_call_describe(const struct sip_call *call, struct mcptt_info *info);
/* Each frees the content. */
int sip_call_send_invite(struct sip_call *call, struct content *content);
void sip_call_respond(struct sip_call *call, int status, struct content *content);
/* Reads the body. False, after ending the call, if it has no usable answer. */
bool sip_call_take_answer(struct sip_call *call, const struct message *message, struct body *body);
void sip_call_establish(struct sip_call *call, enum floor_start start);

/* Tells the user, and the server if it does not know. */
void sip_call_end(struct sip_call *call, const struct call_end *end);
void sip_call_end_here(struct sip_call *call, const char *reason);
/* With `disclose` the caller is told that the user declined. */
void sip_call_decline(struct sip_call *call, bool disclose);
/* Ends it for another call. */
void sip_call_give_way(struct sip_call *call, const struct call_request *other);

#endif
