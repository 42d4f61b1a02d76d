/*
 * The floor control server of one private call: the general machine (TS 24.380 6.3.4) and one
 * machine for each participant (6.3.5). Events and the time go in, messages come out; there is no
 * socket and no clock here. Releasing the call is simply to stop calling these functions.
 */
#ifndef FLOOR_CONTROL_FLOOR_H
#define FLOOR_CONTROL_FLOOR_H

#include <stdbool.h>
#include <stdint.h>

#include "floor/control/settings.h"
#include "floor/stats.h"
#include "lib/wire/floor_msg.h"

#define FLOOR_NEVER INT64_MAX

/* How long a restored call listens for a talker in mid-burst before it announces an idle floor. */
#define FLOOR_RESUME_MS 250

struct floor;

/* None of these may call back into the machine. */
struct floor_output {
	/* The header's SSRC is left to the receiver of this call. */
	void (*send)(struct floor *floor, int side, struct floor_msg *msg);
	void (*count)(struct floor *floor, enum floor_stat stat, int side, unsigned cause);
	/* `side` is FLOOR_NOBODY for the general machine. */
	void (*state_changed)(struct floor *floor, int side, const char *from, const char *to);
	void (*inactive)(struct floor *floor);
	void (*revoke_ignored)(struct floor *floor, int side);
};

enum general_state {
	G_START_STOP,
	G_RESTORING, /* ours: after a crash, until we know whether somebody is talking */
	G_IDLE,
	G_TAKEN,
	G_PENDING_REVOKE,
	G_STATE_COUNT
};

enum participant_state {
	U_IDLE,  /* not permitted and Floor Idle */
	U_TAKEN, /* not permitted and Floor Taken */
	U_PERMITTED,
	U_PENDING_REVOKE,
	U_SENDS_MEDIA, /* not permitted but sends media */
	U_STATE_COUNT
};

/* Of timers that are due together, the first here runs first. */
enum floor_timer {
	TIMER_RESUME,
	TIMER_T1,
	TIMER_T3,
	TIMER_T2,
	TIMER_T4,
	TIMER_T7,
	TIMER_T20,
	TIMER_T8, /* one for each side */
	TIMER_COUNT = TIMER_T8 + FLOOR_SIDES
};

/* The Location or List of Locations field of a Floor Request (8.2.3.21, 8.2.3.22). */
struct location {
	bool is_list;
	uint8_t len; /* 0 if it gave no place */
	char value[30];
};

struct participant {
	enum participant_state state;
	struct floor_user user;
	const char *mcptt_id;
	uint16_t sequence;        /* of the last Floor Taken or Floor Idle */
	uint8_t priority;         /* of the request that is granted or queued */
	struct location location; /* likewise */
	bool declines_audio;      /* by Unicast Media Flow Control */

	bool must_be_silent;  /* audio earns a Floor Revoke even while the floor is idle */
	bool may_finish;      /* the end of its released burst still passes */
	int64_t grace_end_ms; /* until then, audio is taken for the end of its last burst */

	enum floor_revoke_cause revoke_cause;
	uint32_t revokes_sent;
	bool heard_since_revoke;
};

/* Others may read this; only the machine writes it. */
struct floor {
	const struct floor_output *output;
	struct floor_settings settings;
	bool emergency;
	bool inactivity;

	enum general_state state;
	int holder;
	int queued; /* with two participants the queue has one place */
	uint32_t idles_sent;
	uint32_t grants_sent;
	struct participant side[FLOOR_SIDES];

	int64_t now_ms;
	int64_t deadline_ms[TIMER_COUNT];
	int64_t wake_ms; /* call floor_tick by then; it may turn out that nothing is due */

	/* While a message is handled: replies to its sender echo its Track Info. */
	const struct floor_msg *answering;
	int answering_side;
};

/* What call control may change during the call. The IDs are not copied. */
struct floor_parties {
	struct floor_user user[FLOOR_SIDES];
	const char *mcptt_id[FLOOR_SIDES];
	bool emergency;
	bool inactivity;
};

void floor_init(struct floor *floor, const struct floor_settings *settings,
		const struct floor_parties *parties, const struct floor_output *output);

/* One of these, once. `holder` made the implicit request, or is FLOOR_NOBODY. */
void floor_start(struct floor *floor, int holder, int64_t now_ms);
void floor_restore(struct floor *floor, int holder, const uint16_t sequence[FLOOR_SIDES],
		   int64_t now_ms);

void floor_update(struct floor *floor, const struct floor_parties *parties, int64_t now_ms);
/* The implicit request of an upgrade to emergency. Update first. */
enum floor_result floor_upgrade(struct floor *floor, int side, int64_t now_ms);

/* False if the message means nothing in this state. */
bool floor_message(struct floor *floor, int side, const struct floor_msg *msg, int64_t now_ms);
/* An RTP packet with a payload. True if it is to be forwarded. */
bool floor_audio(struct floor *floor, int side, int64_t now_ms);
/* Tells the side again who has the floor: what we sent so far cannot have reached it. */
void floor_remind(struct floor *floor, int side, int64_t now_ms);

void floor_tick(struct floor *floor, int64_t now_ms);

static inline int floor_other(int side)
{
	return 1 - side;
}

#endif
