/*
 * One leg: a dialog with one peer, its SDP, its ports and its keys. It knows nothing of calls. It
 * deals by itself with next hops, session timers, glare and repeats, and tells its owner the rest.
 * Times are monotonic milliseconds.
 */
#ifndef SERVER_LEG_LEG_H
#define SERVER_LEG_LEG_H

#include "db/bindings.h"
#include "lib/sip/dialog.h"
#include "lib/sip/session_timer.h"
#include "server/common/bodies.h"
#include "server/common/deadline.h"
#include "server/leg/sdp/agreement.h"
#include "server/sip/destination.h"

/* The values are stored. */
enum peer {
	PEER_BEHIND_CORE,
	PEER_DIRECT,
	PEER_PARTNER
};

/* leg.c has what each state does with each event. */
enum leg_state {
	LEG_NEW,
	/* The peer's initial INVITE. */
	LEG_INVITED,
	LEG_ACCEPTED, /* our 200 is ready, and waits for leg_send_ok */
	/* Ours. */
	LEG_CALLING,
	LEG_RINGING,
	LEG_ANSWERED, /* its 200 waits for leg_send_ack */

	LEG_AWAITING_ACK,
	LEG_CONFIRMED,
	/* The peer's re-INVITE, or UPDATE with a body. */
	LEG_REQUEST_RECEIVED,
	LEG_REQUEST_ACCEPTED,
	/* Ours. */
	LEG_REFRESH_SENT,  /* an UPDATE with no offer */
	LEG_REINVITE_SENT, /* it is tried again after glare */
	LEG_RELAY_SENT,    /* a re-INVITE for somebody else, who gets the result */
	LEG_REINVITE_CANCELLED,

	LEG_RELEASED,
	LEG_STATE_COUNT
};

enum leg_end_cause {
	LEG_END_BYE,
	LEG_END_REFUSED, /* the initial INVITE failed, expired or was cancelled */
	LEG_END_NO_ACK,
	LEG_END_DIALOG_LOST,
	LEG_END_SESSION_EXPIRED,
	LEG_END_BAD_ANSWER,
	LEG_END_REVOKE_IGNORED, /* the only one after which the leg can be kept */
	LEG_END_NO_RESOURCES
};

struct leg_end {
	enum leg_end_cause cause;
	struct refusal refusal;        /* with LEG_END_REFUSED */
	const struct message *message; /* the BYE, or a refusal that is fit to pass on; or NULL */
};

/*
 * Each may release the leg, and none may free it. request_cancelled and informed may be NULL, and
 * so may relay_done for an owner that never calls leg_relay_reinvite.
 */
struct leg_handler {
	/* Our initial INVITE has gone out (`ringing` is NULL), or has had its first 180. */
	void (*progress)(void *owner, const struct message *ringing);
	/* It has had a 2xx, whose answer is in force. */
	void (*answered)(void *owner, const struct message *response);
	/* The leg cannot go on, and waits for leg_release. */
	void (*ended)(void *owner, const struct leg_end *end);

	/* An answer is in force that came in an ACK, or to a re-INVITE of the leg's own. */
	void (*negotiated)(void *owner);
	/* An UPDATE without a body is about to be accepted: the peer may have moved. */
	void (*refreshed)(void *owner);
	/* The peer's re-INVITE was cancelled, and has had its 487. */
	void (*request_cancelled)(void *owner);
	/* A partner's INFO. */
	void (*informed)(void *owner, struct emergency_indication indication);

	/* While this is false, the leg sends no re-INVITE or UPDATE of its own. */
	bool (*may_reinvite)(void *owner);
	/* Writes the offer, unless `has_offer`, and the headers and body that carry it. */
	int (*write_reinvite)(void *owner, bool has_offer, struct content *content);
	/* The final response to leg_relay_reinvite, or NULL if none came in time. */
	void (*relay_done)(void *owner, const struct message *response);

	/* What leg_save writes has changed. */
	void (*changed)(void *owner);
	/* After every event. The owner does what has become possible, such as taking a request. */
	void (*advance)(void *owner);
};

/* Others may read this; only server/leg writes it. */
struct leg {
	struct context *context;
	const struct leg_handler *handler;
	void *owner;
	const char *session_id;
	char *user; /* MCPTT ID */
	enum peer peer;
	bool is_outgoing;
	bool partner_is_focus;
	bool traced;
	bool is_unsaved; /* it has changed since leg_save, with no `changed` */

	enum leg_state state;
	struct deadline_timer timer;
	const struct dialog_handler *dialog_handler;
	struct dialog *dialog;
	struct sdp_session sdp;
	struct session_timer session_timer;
	bool allows_update;
	uint32_t target_refreshes; /* its re-INVITEs and UPDATEs that were accepted */

	struct uac *uac; /* until our initial INVITE has its 2xx */
	struct leg_uas {
		int64_t expires_ms;  /* by the INVITE's Expires, or NEVER */
		int64_t progress_ms; /* of the last provisional response, or 0 */
		int progress_status;
	} uas;
	/* The 200 that the peer is owed or has not acknowledged. */
	struct leg_ok {
		bool has_offer;
		bool has_no_sdp;   /* to an UPDATE that had none */
		bool info_follows; /* Warning 149 */
		bool confirms;     /* P-Answer-State */
	} ok;
	struct leg_reinvite {
		bool is_due;
		struct emergency_indication indication;
		int64_t sent_ms; /* or cancelled */
		int64_t not_before_ms;
	} reinvite;
	struct emergency_indication info; /* still to go by INFO */

	struct leg_control_key {
		struct crypto_key key; /* a CSK or SPK; no suite for none */
		uint32_t first_run;
		uint32_t epoch;
		bool upper_half;
	} control;
	struct leg_media {
		int family;
		struct endpoint *endpoint;
		bool is_attached;
		bool floor_granted;            /* to its last leg_request_floor */
		struct endpoint_counts counts; /* known once its endpoint has closed */
		uint32_t restores;
		struct endpoint_checkpoint checkpoint;
	} media;
};

struct leg_params {
	const char *session_id; /* names it in Contact and in the log; not copied */
	const char *user;
	enum peer peer;
	bool is_outgoing;
	bool partner_is_focus;
	enum audio_protection audio;
	bool floor_control;
};

/* leg.c */

int leg_new(struct leg **legp, struct context *context, const struct leg_params *params,
	    const struct leg_handler *handler, void *owner);
/* Takes NULL. A dialog that is still up is ended. */
void leg_free(struct leg *leg);
/* Sends what has become possible or due. The leg does so itself after each of its events. */
void leg_advance(struct leg *leg);
/* Sends CANCEL or BYE, whichever is due, with this content (or NULL). */
void leg_release(struct leg *leg, const struct content *content);
/* Whether its initial INVITE has been accepted, by either side. */
bool leg_is_answered(const struct leg *leg);
/* Whether its release is complete. */
bool leg_has_ended(const struct leg *leg);
/* Lets go of the dialog and sends nothing: another process carries it on. */
void leg_abandon(struct leg *leg);
/* The peer has registered from another address, or on a new connection. */
void leg_follow_device(struct leg *leg, const struct hop *from, const struct hop *to);
void leg_trace(struct leg *leg, bool traced);

/* uas.c: the peer's initial INVITE */

/* Takes the request over, also on failure. */
int leg_take_invite(struct leg *leg, struct request *invite);
/* The last one is repeated while the INVITE waits. `relayed` lends its warnings, or is NULL. */
void leg_send_progress(struct leg *leg, int status, const struct message *relayed);
/* RFC 4964: the 183 says Unconfirmed, and the 200 Confirmed. */
void leg_use_answer_state(struct leg *leg);

/* uac.c: our initial INVITE */

struct leg_target {
	struct destination_params to;
	unsigned max_forwards;
	int64_t timeout_ms; /* for the answer; 0 for none */
};

/* Returns the INVITE's content, for the owner to add to before leg_invite; NULL without memory. */
struct content *leg_prepare_invite(struct leg *leg, const struct leg_target *target);
/* The INVITE leaves once the store has its dialog, and tries each next hop in turn. */
void leg_invite(struct leg *leg);
void leg_send_ack(struct leg *leg);

/* response.c: our final response to any INVITE or UPDATE */

/* The request that waits for leg_accept or a refusal, or NULL. */
const struct message *leg_waiting_request(const struct leg *leg);
/* Once the answer is written or, for an INVITE that had no SDP, our offer. */
void leg_accept(struct leg *leg, bool had_sdp);
/* Adds the leg's part to the content, and sends it unless the request has been cancelled. */
void leg_send_ok(struct leg *leg, struct content *content);
/* `relayed` is another peer's refusal to pass on, or NULL; `reason` a Reason header, or NULL. */
void leg_refuse(struct leg *leg, const struct refusal *refusal, const struct message *relayed,
		const char *reason);

/* request.c: the peer's re-INVITE or UPDATE */

/* As leg_refuse, and logs it. */
void leg_refuse_request(struct leg *leg, struct refusal refusal, const struct message *relayed);

/* reinvite.c: ours */

/* The peer is owed a new offer. It goes out when the leg and its owner are free. */
void leg_schedule_reinvite(struct leg *leg);
/* What the next such re-INVITE is to say of an emergency. */
void leg_set_reinvite_indication(struct leg *leg, struct emergency_indication indication);
/* In LEG_CONFIRMED. Adds the leg's part to the content, which has an offer, and sends it. */
int leg_relay_reinvite(struct leg *leg, struct content *content);
/* No relay_done follows. A peer that accepts it even so is sent a new offer. */
void leg_cancel_reinvite(struct leg *leg);

/* info.c: INFO with the g.3gpp.mcptt-info package (RFC 6086) */

/* It goes out once no 200 of ours waits to be sent or acknowledged. */
void leg_schedule_info(struct leg *leg, struct emergency_indication indication);
/* The next 200 says that an INFO follows (Warning 149). */
void leg_warn_of_info(struct leg *leg);

/* session_timer.c */

/* 422 for an interval that is too short (RFC 4028). */
struct refusal session_check_request(const struct config *config, const struct message *request);

/* control_key.c */

/*
 * Takes the client's CSK or the partner's SPK, if there is one. `binding` is NULL for a partner.
 * Refuses a leg without one if security.floor requires it.
 */
struct refusal leg_choose_control_key(struct leg *leg, const struct db_binding *binding);

/* endpoint.c */

/* For the ports to come. Each of the peer's offer, its binding and its INVITE may be NULL. */
void leg_choose_family(struct leg *leg, const struct sdp *offer, const struct db_binding *binding,
		       const struct message *invite);
/* For endpoint_open: new ports or, for a leg that was restored, those that it had. */
struct endpoint_params leg_endpoint_params(struct leg *leg);
void leg_set_endpoint(struct leg *leg, struct endpoint *endpoint);
/* All that follows from the leg alone. `config` then holds keys. */
void leg_describe_endpoint(const struct leg *leg, const struct agreement *agreed,
			   struct endpoint_config *config);
/* Attaches the endpoint or, from then on, updates it. */
int leg_configure_endpoint(struct leg *leg, struct bridge *bridge, struct attach_params params,
			   const struct endpoint_config *config);
/* An implicit floor request. Its result is in media.floor_granted once the bridge confirms. */
int leg_request_floor(struct leg *leg);
/* With its bridge, which the leg must outlive; or alone, and media.counts is set at once. */
void leg_close_endpoint(struct leg *leg, bool with_bridge);

/* store.c */

/* All but its dialog. */
void leg_save(struct leg *leg, struct buf *out);
/* How often a leg had been restored when it was saved, and when its checkpoint was taken. */
struct leg_restores {
	uint32_t leg;
	uint32_t checkpoint;
};

/* For a new leg. Each returns false if it cannot be read. */
bool leg_load(struct leg *leg, struct pairs saved, struct leg_restores restores);
bool leg_load_dialog(struct leg *leg, struct pairs saved);
/* Whether this process can take the ports and keys that a loaded leg had. */
bool leg_reclaim_media(struct leg *leg);
/* Settles what was under way at the crash. `ok` is as for leg_send_ok. */
void leg_resume(struct leg *leg, struct content *ok);

#endif
