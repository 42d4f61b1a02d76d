/*
 * Off-network call control (TS 24.379 11.2.2) and call type control (11.2.3). The user has one
 * call at a time; calls that are being released, or have just ended, linger beside it.
 */
#ifndef TOOLS_UE_OFFNET_CALLS_H
#define TOOLS_UE_OFFNET_CALLS_H

#include "lib/base/addr.h"
#include "lib/profile/profile.h"
#include "lib/wire/monp.h"
#include "tools/ue/handset/call.h"

#define MONP_MAX_CALLS 8

enum monp_state {
	P0_START_STOP,
	P1_IGNORING_SAME_CALL_ID,
	P2_WAITING_FOR_CALL_RESPONSE,
	P3_WAITING_FOR_RELEASE_RESPONSE,
	P4_PART_OF_ONGOING_CALL,
	P5_PENDING
};

struct monp_call {
	enum monp_state state;
	uint16_t id;
	bool outgoing;
	struct call_request request;
	struct addr address;
	struct buf sdp; /* ours */
	void *media;    /* the host's, until it is told that the call has ended */

	bool ringing;     /* in P2 the peer rings, in P5 we do */
	bool established; /* has been in P4 */
	struct ue_emergency emergency;
	bool rejected; /* by us, for this reason and cause */
	enum monp_reason reason;
	enum monp_cause cause;

	enum monp_type repeated;
	struct repeat repeat;     /* TFP1, TFP3, TFP4 or TFP6 */
	int64_t due_ms;           /* TFP2, TFP5 or TFP7 */
	int64_t emergency_due_ms; /* TFP8 */
};

/* The functions that take SDP return 0, EACCES if its key is unusable, or another errno value. */
struct monp_host {
	void (*send)(void *user, const struct addr *to, const struct monp_msg *msg);
	/* Sets call->media and writes the answer to call->sdp, or else leaves nothing behind. */
	int (*take_offer)(void *user, struct monp_call *call, const char *sdp, size_t len);
	int (*take_answer)(void *user, struct monp_call *call, const char *sdp, size_t len);
	/* We have sent ACCEPT, and speech may come. */
	void (*accepted)(void *user, struct monp_call *call);
	void (*established)(void *user, struct monp_call *call);
	/* `upgraded`: the peer has accepted our upgrade. */
	void (*emergency_changed)(void *user, struct monp_call *call, bool upgraded);
	void (*ended)(void *user, struct monp_call *call, const struct call_end *end);
};

/* Start from { 0 }, and fill in the first four. */
struct monp_calls {
	const struct monp_host *host;
	void *user;
	const struct settings *settings;
	const struct profile *profile;
	struct monp_call calls[MONP_MAX_CALLS];
};

void monp_calls_free(struct monp_calls *calls);

/* The user's call, or NULL. */
struct monp_call *monp_calls_current(struct monp_calls *calls);
/* Whether a RELEASE still waits for its acknowledgement. */
bool monp_calls_releasing(const struct monp_calls *calls);

/* There must be no current call. Takes over `offer` and `media`. */
void monp_calls_place(struct monp_calls *calls, const struct call_request *request,
		      const struct addr *to, struct buf *offer, void *media, int64_t now_ms);

/* These act on the current call. Each returns NULL, or why the command makes no sense now. */
const char *monp_calls_answer(struct monp_calls *calls, int64_t now_ms);
const char *monp_calls_reject(struct monp_calls *calls, int64_t now_ms);
/* MONP_CAUSE_ABSENT stands for a release by the user. */
const char *monp_calls_release(struct monp_calls *calls, enum monp_cause cause, int64_t now_ms);
const char *monp_calls_set_emergency(struct monp_calls *calls, bool declare, int64_t now_ms);

void monp_calls_receive(struct monp_calls *calls, const struct monp_msg *msg,
			const struct addr *from, int64_t now_ms);
/* Speech from the caller stands in for a lost ACCEPT ACK. */
void monp_calls_speech(struct monp_calls *calls, int64_t now_ms);

void monp_calls_advance(struct monp_calls *calls, int64_t now_ms);
int64_t monp_calls_deadline(const struct monp_calls *calls);

#endif
