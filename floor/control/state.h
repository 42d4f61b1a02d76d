/* The state of a floor and of its members, for those who embed them. See floor.h. */
#ifndef FLOOR_CONTROL_STATE_H
#define FLOOR_CONTROL_STATE_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

#include "floor/control/settings.h"
#include "floor/control/stats.h"
#include "lib/wire/floor_msg.h"

#define FLOOR_NEVER INT64_MAX

/* How long a restored call listens for a talker in mid-burst before it sends Floor Idle. */
#define FLOOR_RESUME_MS 250

struct floor;
struct floor_member;

/* None of these may call back into the floor. */
struct floor_output {
	/* The header's SSRC is left to the receiver of this call. */
	void (*send)(struct floor *floor, struct floor_member *to, struct floor_msg *msg);
	void (*count)(struct floor *floor, enum floor_stat stat, struct floor_member *member,
		      unsigned cause);
	/* `member` is NULL for the general machine. */
	void (*state_changed)(struct floor *floor, struct floor_member *member, const char *from,
			      const char *to);
	void (*inactive)(struct floor *floor);
	void (*revoke_ignored)(struct floor *floor, struct floor_member *member);
};

/* What call control may change for the whole call. */
struct floor_mode {
	bool emergency;      /* messages carry the emergency bit */
	bool imminent_peril; /* or else this one */
	bool inactivity;     /* T4 runs */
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

/* The general machine's. Of timers that are due together, the first here runs first, and T8 last.
 */
enum floor_timer {
	TIMER_RESUME,
	TIMER_T1,
	TIMER_T3,
	TIMER_T2,
	TIMER_T4,
	TIMER_T7,
	TIMER_T20,
	TIMER_COUNT
};

/* The Location or List of Locations field of a Floor Request (8.2.3.21, 8.2.3.22). */
struct floor_location {
	bool is_list;
	uint8_t len; /* 0 if it gave no place */
	char value[30];
};

struct floor_request {
	uint8_t priority;
	struct floor_location location;
};

struct floor_queue_entry {
	bool is_queued;
	bool wants_updates;    /* it has asked for its position */
	uint8_t position_sent; /* in its last Floor Queue Position Info */
	unsigned level;        /* the effective priority that it was queued with */
	TAILQ_ENTRY(floor_member) link;
};

struct floor_t8 {
	bool runs;
	int64_t deadline_ms;
	TAILQ_ENTRY(floor_member) link;
};

/* A floor participant. Each group of fields is written by the file named above it. */
struct floor_member {
	/* floor.c */
	struct floor_user user;
	const char *mcptt_id;
	bool declines_audio; /* by Unicast Media Flow Control */
	uint64_t join_number;
	TAILQ_ENTRY(floor_member) link;

	/* participant.c */
	enum participant_state state;
	bool must_be_silent;  /* audio earns a Floor Revoke even while the floor is idle */
	bool may_finish;      /* the end of its released burst still passes */
	int64_t grace_end_ms; /* until then, audio is taken for the end of its last burst */
	enum floor_revoke_cause revoke_cause;
	uint32_t revokes_sent;
	bool heard_since_revoke;

	/* general.c */
	struct floor_request request; /* the one that is granted or queued */
	int64_t busy_until_us;        /* the account of its requests' rate limit */

	/* send.c */
	uint16_t sequence; /* of the last Floor Taken or Floor Idle */

	/* queue.c */
	struct floor_queue_entry queue_entry;

	/* timers.c */
	struct floor_t8 t8;
};

TAILQ_HEAD(floor_members, floor_member);

struct floor_queue {
	struct floor_members members; /* the next to be granted comes first */
	bool has_changed;             /* since floor_queue_report_moves */
};

struct floor {
	/* floor.c */
	const struct floor_output *output;
	struct floor_settings settings;
	struct floor_mode mode;
	struct floor_members members; /* in the order of joining */
	unsigned member_count;
	uint64_t joins;
	int64_t now_ms;
	/* While a message is handled: replies to its sender echo its Track Info. */
	const struct floor_msg *answering;
	const struct floor_member *answering_member;

	/* general.c */
	enum general_state state;
	struct floor_member *holder; /* or NULL */
	uint32_t idles_sent;
	uint32_t grants_sent;

	/* timers.c */
	int64_t wake_ms; /* call floor_tick by then; it may turn out that nothing is due */
	int64_t deadline_ms[TIMER_COUNT];
	struct floor_members running_t8; /* the earliest comes first */

	/* queue.c */
	struct floor_queue queue;
};

#endif
