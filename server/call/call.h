/*
 * A call of any type: its participants, its bridge and its place in the store. A call type, such as
 * private/, gives it its rules through call_ops.
 *
 * Every event changes plain state and then calls call_advance, which does whatever has become
 * possible or due. A call is freed only from its timer, so no caller is left holding one that is
 * gone. Times are monotonic milliseconds.
 */
#ifndef SERVER_CALL_CALL_H
#define SERVER_CALL_CALL_H

#include <sys/queue.h>

#include "floor/media/bridge.h"
#include "server/call/calls.h"
#include "server/leg/leg.h"

#define CALL_ID_SIZE 17

struct call;
struct initial_invite;
struct participant;

struct call_ops {
	const char *name;            /* in the store and in listings */
	size_t size;                 /* of the type's own struct, which begins with a struct call */
	bool record_per_participant; /* in the store, besides that of the call */
	const struct leg_handler *leg_handler; /* a leg's owner is its participant */

	/* Whether the INVITE is for this type. */
	bool (*serves)(const struct initial_invite *invite);
	/* Makes the type's checks, and a call or participant that deals with its own failures. */
	struct refusal (*start)(const struct call_ops *ops, struct initial_invite *invite);
	/* Does what is possible or due, unless the call is ending. Returns when next, or NEVER. */
	int64_t (*advance)(struct call *call, int64_t now_ms);
	/* The server takes a participant out. */
	void (*remove)(struct participant *participant, enum end_reason reason);
	/* Frees what the type's struct holds. */
	void (*destroy)(struct call *call);
	/* Calls participant_configure_endpoint for each who is to hear or be heard. */
	int (*configure_media)(struct call *call);

	/* What follows a record's common fields: the participant's or, with NULL, the call's. */
	void (*write)(const struct call *call, const struct participant *participant,
		      struct buf *out);
	/* The call that a record is of, with that record's participants; or NULL. */
	struct call *(*load)(const struct call_ops *ops, struct calls *calls, const char *id,
			     struct pairs saved);
	/* Takes up, or ends, what was loaded. It follows all the records that came together. */
	void (*resume)(struct call *call);

	/* Sets the summary's caller, callee and mode. */
	void (*describe)(const struct call *call, struct call_summary *summary);
	/* Logs the record of a call that was established. */
	void (*log_ended)(const struct call *call, const struct bridge_counts *counts);

	/* These two are for the type as a whole, and may be NULL. */
	/* The user's emergency has ended, in the call `except` or in none. */
	void (*on_emergency_ended)(const struct call_ops *ops, struct calls *calls,
				   const char *user, const struct call *except,
				   enum indicator alert);
	/* About once a second. */
	void (*tick)(struct calls *calls);
};

/* The values are stored. */
enum call_state {
	CALL_INVITING,
	CALL_RINGING,
	CALL_ANSWERED, /* the caller hears of it once the store has it */
	CALL_ESTABLISHED,
	CALL_ENDING
};

/*
 * Others may read this. Each part is written by the file that it names, or else by call.c; store.c
 * fills in a call that it loads.
 */
struct call {
	struct table_entry entry;
	const struct call_ops *ops;
	struct calls *calls;
	struct context *context;
	char id[CALL_ID_SIZE];
	char *group_id; /* or NULL */
	struct table_entry group_entry;
	enum call_state state;
	bool is_controlling; /* else a partner has the controlling function, and arbitrates */
	bool floor_control;
	bool traced; /* participant.c too */

	TAILQ_HEAD(participant_list, participant) participants; /* its initiator first */
	int64_t started_us;
	int64_t established_ms;
	uint32_t restores;  /* recovery.c */
	bool awaits_resume; /* recovery.c */

	struct deadline_timer timer;
	struct db_waiter stored;
	void (*when_stored)(struct call *call);

	struct call_media { /* media.c; release.c closes it */
		struct bridge *bridge;
		struct media_waiter ports_waiter;
		void (*when_ports_free)(struct call *call);
		void (*when_updated)(struct call *call);
		bool started;
		bool closing;
	} media;
	struct call_emergency { /* emergency.c */
		bool is_on;
		bool was_on;
		bool in_peril;    /* a group call, while it has no emergency */
		int64_t ended_ms; /* of a group call's last emergency, or 0 */
		bool priority;    /* on the bearers */
		bool had_priority;
		int64_t priority_since_ms;
	} emergency;
	struct call_release { /* release.c */
		int64_t time_ms;
		enum ended_by by;
		enum end_reason reason;
	} release;
};

struct calls {
	struct context *context;
	struct alerts *alerts;
	const struct call_ops *const *types;
	void (*on_last_call_gone)(void *owner);
	void *owner;
	struct table by_id;    /* oldest first */
	struct table by_group; /* those that we control, unless they are ending */
	struct table by_user;  /* participant.c */
	struct table routed;   /* routing.c */
	struct call_stats stats;
	struct notifier *notifier; /* of conference events, or NULL */
};

#define FOR_EACH_CALL(each, calls)                                                                 \
	for (struct call * (each) = call_of(table_first(&(calls)->by_id)); (each);                 \
	     (each) = call_of(table_next(&(each)->entry)))

static inline struct call *call_of(struct table_entry *entry)
{
	return entry ? CONTAINER_OF(entry, struct call, entry) : NULL;
}

struct call_params {
	const char *id;
	const char *group_id; /* or NULL */
	bool is_controlling;
	bool floor_control;
	int64_t started_us;
};

/* It has no participants yet. NULL when out of memory, or if the id or group is taken. */
struct call *call_new(struct calls *calls, const struct call_ops *ops,
		      const struct call_params *params);
/* For one that nobody has heard of yet. Any other is ended through release.h. */
void call_free(struct call *call);
/* Frees it, sends nothing and leaves the store alone: another process has the call. */
void call_abandon(struct call *call);

void call_enter(struct call *call, enum call_state state);
/* Tells the subscribers to a group call that it, or who is in it, has changed. */
void call_notify_subscribers(const struct call *call);
void call_advance(struct call *call);
/* Goes on with `next` once every change so far is safe from a crash, or the store has failed. */
void call_when_stored(struct call *call, void (*next)(struct call *call));

/* Tells the initiator that an INVITE of ours has gone out or, with `ringing`, has had this 180. */
void call_send_progress(struct call *call, const struct message *ringing);

/* A call is traced while any of its users is, and so are both legs of a private call. */
void call_update_trace(struct call *call);
/* The call goes on without floor control. */
void call_drop_floor_control(struct call *call);

/* Each is NULL if there is none. An id may go on, as that of a participant's record does. */
struct call *call_find(const struct calls *calls, const char *id);
struct call *call_find_by_group(const struct calls *calls, const char *group_id);

#endif
