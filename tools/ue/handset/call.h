/* A call as its user sees it, on-network or off. */
#ifndef TOOLS_UE_HANDSET_CALL_H
#define TOOLS_UE_HANDSET_CALL_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/uri.h"
#include "tools/ue/floor/machine.h"

/* Why a command makes no sense now. */
#define NO_CALL "there is no call"
#define NO_CALL_RINGS "no call is ringing"
#define CALL_UNDER_WAY "you are in a call already"
#define NO_ALERT_OFF_NETWORK "an off-network private call carries no alert"
#define EMERGENCY_UNDER_WAY "the last change of emergency has had no answer yet"

/* Why a call gave way to another. */
#define CALL_PREEMPTED "pre-empted by an emergency call"
#define CALL_PREEMPTED_BY_PERIL "pre-empted by an imminent peril call"
#define CALL_REPLACED "replaced by another call between you"

enum call_mode {
	MODE_UNSTATED,
	MODE_AUTOMATIC,
	MODE_MANUAL,
	MODE_FORCED
};

enum call_kind {
	KIND_PRIVATE,
	KIND_PREARRANGED,
	KIND_CHAT
};

/* What a call asks for. */
struct call_request {
	char peer[URI_SIZE];   /* the other user, or the group */
	char caller[URI_SIZE]; /* of an incoming group call */
	enum call_kind kind;
	enum call_mode mode;
	bool floor_control;
	bool broadcast;
	bool imminent_peril;
	bool emergency;
	bool alert;  /* the emergency alert goes with it */
	bool listen; /* leave out the implicit floor request */
};

struct call_end {
	bool by_peer; /* or by the server */
	const char *reason;
	int status;  /* of a SIP response, or 0 */
	int warning; /* the number in its MCPTT warning text, or 0 */
};

/* The fields of an event that say why a request failed. */
#define REFUSAL_FIELDS(end)                                                                        \
	LOG_TEXT("reason", (end)->reason), event_number("status", (end)->status),                  \
		event_number("warning", (end)->warning)

/* NULL for a private call. */
const char *call_group(const struct call_request *request);

/* Each tells the user. */
void call_show_outgoing(const struct call_request *request);
void call_show_incoming(const struct call_request *request, bool ringing);
void call_show_missed(const struct call_request *request, const char *reason);
void call_show_failed(const char *peer, const struct call_end *end);
void call_show_emergency_refused(bool cancel, const struct call_end *end);
void call_show_imminent_peril_refused(bool cancel, const struct call_end *end);

/* The user's call, as far as it matters to a second one. */
struct current_call {
	const char *id; /* the user's own */
	const char *peer;
	bool emergency;
	bool unanswered; /* we are calling */
	bool imminent_peril;
};

/*
 * An emergency displaces a call of imminent peril, and either an ordinary one. When two users call
 * each other at once, the call of the one whose ID sorts first goes ahead.
 */
bool call_gives_way(const struct current_call *call, const struct call_request *incoming);

/* Why `emergency` or `cancel-emergency` makes no sense in this state, or NULL. */
const char *emergency_command_error(struct ue_emergency emergency, bool declare);
/* These tell the user if anything changes. `by` is NULL if it was nobody we know of. */
void emergency_declare(bool *flag, const char *by, bool alert);
void emergency_cancel(struct ue_emergency *emergency, const char *by);
void emergency_set_imminent_peril(struct ue_emergency *emergency, bool on, const char *by);

#endif
