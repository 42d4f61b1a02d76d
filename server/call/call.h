/*
 * One private call. Private to server/call, which has a file for each procedure.
 *
 * Every event changes the call's plain state and then calls call_advance, which does whatever has
 * become possible or due. A call is freed only from its timer, so no caller is left holding one
 * that is gone. Times are monotonic milliseconds.
 */
#ifndef SERVER_CALL_CALL_H
#define SERVER_CALL_CALL_H

#include "db/db.h"
#include "floor/media/bridge.h"
#include "floor/media/endpoint.h"
#include "lib/sip/session_timer.h"
#include "lib/wire/mcptt_info.h"
#include "lib/wire/sdp.h"
#include "server/call/calls.h"
#include "server/common/refusal.h"
#include "server/common/context.h"
#include "lib/sip/dialog.h"

#define CALL_ID_SIZE 17
#define FLOOR_SIDES 2
#define NEVER INT64_MAX

/* The values of these enums are stored. */
enum side {
	NEITHER = -1,
	CALLER,
	CALLEE
};

enum call_state {
	CALL_INVITING,
	CALL_RINGING,
	CALL_ANSWERED, /* by the callee; the caller hears of it once the store has it */
	CALL_ESTABLISHED,
	CALL_ENDING
};

enum call_mode {
	MODE_UNSAID,
	MODE_AUTOMATIC,
	MODE_MANUAL,
	MODE_FORCED
};

enum peer {
	PEER_BEHIND_CORE,
	PEER_DIRECT,
	PEER_PARTNER
};

enum audio_protection {
	AUDIO_CLEAR,
	AUDIO_SDES,
	AUDIO_END_TO_END
};

/* Why an INVITE or UPDATE of ours is under way in an established dialog. */
enum errand {
	ERRAND_NONE,
	ERRAND_FORWARD,  /* the other party's change */
	ERRAND_ANNOUNCE, /* the server's own change, or a refresh */
	ERRAND_REFRESH,  /* an UPDATE with no offer */
	ERRAND_WITHDRAWN /* a cancelled ERRAND_FORWARD */
};

/* The 200 that a party is owed or has not acknowledged, apart from what the leg says anyway. */
struct reply {
	bool ready;
	bool has_offer;
	bool has_no_sdp;   /* to an UPDATE that had none */
	bool info_follows; /* Warning 149 */
	bool confirms;     /* P-Answer-State */
};

/* What a party is still to be told of an emergency. */
struct news {
	enum indicator emergency;
	enum indicator alert;
};

struct leg {
	struct call *call;
	enum side side;
	enum peer peer;
	struct dialog *dialog;
	char *user; /* MCPTT ID */
	bool privacy;
	bool receive_only;
	bool shares_location; /* when talking */
	bool raised;          /* an emergency in this call, and has not had it cancelled */
	bool allows_update;
	uint8_t max_priority;

	/* The media state follows from the two descriptions in force. */
	char *local_sdp;
	char *remote_sdp;
	char *offered_sdp; /* ours, and not answered yet */
	uint64_t sdp_version;
	char *payload_history; /* the numbers in earlier descriptions; see payload_types.c */
	enum sdp_direction own_direction; /* what it would do if the other party did not hold it */
	struct media_local ports;
	struct endpoint *endpoint;
	struct endpoint_checkpoint checkpoint;
	uint64_t packets;          /* relayed from it; known once its endpoint has closed */
	uint32_t target_refreshes; /* its re-INVITEs and UPDATEs that were accepted */
	uint32_t ssrc; /* names the session in o=, and is what we propose in the floor line */
	enum audio_protection audio;
	struct crypto_key control_key;
	uint32_t control_first_run;
	uint32_t control_epoch;
	bool control_upper_half;

	struct session_timer session;
	struct reply reply;
	struct news info;   /* to go by INFO */
	struct news notice; /* to go with the announcement */
	bool announce;      /* it is owed a re-INVITE with the call's present state */
	enum errand errand;
	int64_t errand_ms; /* when it began; without one, the earliest time for the next */
};

struct call {
	struct table_entry entry;
	struct calls *calls;
	struct context *context;
	char id[CALL_ID_SIZE];
	enum call_state state;
	enum call_mode mode;
	bool traced;
	struct leg legs[FLOOR_SIDES];

	struct bridge *media;
	int media_family[FLOOR_SIDES];
	struct media_waiter ports_waiter;
	enum media_mode media_mode;
	bool floor_control;
	bool media_started;
	enum side first_holder;
	uint32_t pck_ids[2]; /* of the end-to-end key, and of the one before it */
	uint32_t restores;
	unsigned corrections; /* offers of ours to bring the legs into step, since a party's last */
	uint32_t media_restores; /* as of the legs' checkpoints */

	bool emergency;
	bool was_emergency;
	enum side cancelled_for; /* whose emergency the operator has just ended */
	bool priority;
	bool had_priority;
	int64_t priority_since_ms;

	int64_t started_us;
	int64_t established_ms;
	struct attempt *attempt; /* until the caller has its final response */
	struct change *change;   /* a party's re-INVITE or UPDATE that is being dealt with */

	struct db_waiter stored;
	void (*when_stored)(struct call *call);
	struct timer timer;
	int64_t timer_ms;

	int64_t ended_ms;
	enum ended_by ended_by;
	enum end_reason end_reason;
	bool media_closing;
};

struct calls {
	struct context *context;
	void (*on_last_call_gone)(void *owner);
	void *owner;
	struct table by_id; /* oldest first */
	struct call_stats stats;
};

#define FOR_EACH_LEG(each, call)                                                                   \
	for (struct leg * (each) = (call)->legs; (each) < (call)->legs + FLOOR_SIDES; (each)++)
#define FOR_EACH_CALL(each, calls)                                                                 \
	for (struct call * (each) = call_of(table_first(&(calls)->by_id)); (each);                 \
	     (each) = call_of(table_next(&(each)->entry)))

static inline struct call *call_of(struct table_entry *entry)
{
	return entry ? CONTAINER_OF(entry, struct call, entry) : NULL;
}

static inline struct leg *leg_other(const struct leg *leg)
{
	return &leg->call->legs[leg->side == CALLER ? CALLEE : CALLER];
}

static inline int64_t earlier(int64_t a, int64_t b)
{
	return a < b ? a : b;
}

extern const struct dialog_handler leg_dialog_handler;

/* NULL when out of memory, or if the id is taken. */
struct call *call_new(struct calls *calls, const char *id, const char *caller, const char *callee);
void call_free(struct call *call);
void call_advance(struct call *call);
void call_update_trace(struct call *call);
/* The user's leg, or NULL. */
struct leg *call_leg_of(struct call *call, const char *mcptt_id);
const char *call_mode_name(enum call_mode mode);

/* Goes on with `next` once every change so far is safe from a crash, or the store has failed. */
void call_when_stored(struct call *call, void (*next)(struct call *call));

#endif
