/*
 * Keeps the replica current. Redis publishes each change, but only to those who listen. So after
 * each connection all that it holds is read, a page at a time, with writes going on in between.
 * Private to db/redis.
 */
#ifndef DB_REDIS_CATCH_UP_H
#define DB_REDIS_CATCH_UP_H

#include "db/redis/session.h"

struct catch_up {
	struct redis_session *session;
	void (*heartbeat_due)(void *argument);
	void *argument;

	enum {
		CATCH_UP_DUE,
		CATCH_UP_READING,
		CATCH_UP_SWEEPING,
		CATCH_UP_DONE
	} phase;
	uint32_t round;
	bool has_read_once;
	uint64_t awaited_events; /* the next step waits until this many have been read */

	/* By the clock of Redis. */
	int64_t created_ms; /* changes when Redis has lost everything */
	int64_t pruned_ms;  /* tombstones up to here are gone */
	int64_t current_ms; /* when this node last had every change */

	enum kind kind;
	struct text_list addresses;
	size_t address;
	char cursor[CURSOR_SIZE];
	struct repl_event_list held; /* changes that must not be overtaken by an older page */

	/* Shared with the mailbox's thread. */
	_Atomic uint64_t events_read;
	_Atomic uint32_t swept_round;
	atomic_bool wants_events_read;
};

/* `heartbeat_due` is called when the next heartbeat should not wait for its time. */
void catch_up_init(struct catch_up *catch_up, struct redis_session *session,
		   void (*heartbeat_due)(void *argument), void *argument);
/* Has it start again, and frees what it holds. */
void catch_up_reset(struct catch_up *catch_up);

bool catch_up_can_step(struct catch_up *catch_up);
bool catch_up_step(struct catch_up *catch_up, bool holds_lease);
/* Passes on the changes that have come. */
bool catch_up_read_feed(struct catch_up *catch_up);

/* With the times that a heartbeat gave. Starts again if Redis has lost its data. */
void catch_up_note_history(struct catch_up *catch_up, int64_t created_ms, int64_t pruned_ms);
/* After a heartbeat that Redis heard at `heard_ms`: passes on all changes made so far. */
bool catch_up_drain_feed(struct catch_up *catch_up, int64_t heard_ms);

/* For the mailbox's thread. The first returns whether the Redis thread waits for that. */
bool catch_up_events_read(struct catch_up *catch_up, uint64_t count);
void catch_up_end_sweep(struct catch_up *catch_up, uint32_t round);

#endif
