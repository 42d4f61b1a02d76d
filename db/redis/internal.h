/* What the files of the Redis thread share. Each `bool` result is false after a fault. */
#ifndef DB_REDIS_INTERNAL_H
#define DB_REDIS_INTERNAL_H

#include <inttypes.h>
#include <string.h>

#include "db/live/journal.h"
#include "db/redis/client.h"
#include "db/redis/master.h"

#define CURSOR_SIZE 24

struct lease {
	struct lease_state state;
	uint32_t term;          /* the run in which it was taken; 0 if it is not ours */
	bool is_lost;           /* and the next lease state is awaited */
	bool calls_in_doubt;    /* the stored calls may differ from those in memory */
	bool calls_adopted;     /* in this epoch, with or without the lease */
	bool heartbeat_refused; /* Redis took not even the last heartbeat */
	int64_t next_heartbeat_ms;

	uint32_t run;
	uint32_t last_run; /* of any node */

	/* By the clock of Redis. */
	int64_t created_ms; /* changes when Redis has lost everything */
	int64_t heard_ms;
	int64_t pruned_ms; /* deletions up to here are forgotten */
};

struct catch_up {
	enum {
		CATCH_UP_DUE,
		CATCH_UP_READING,
		CATCH_UP_SWEEPING,
		CATCH_UP_DONE
	} phase;
	uint32_t round;
	bool has_read_once;
	uint64_t awaited_events; /* the next step waits until this much has been read */
	int64_t current_ms;      /* when this node last had every change, by the clock of Redis */

	enum kind kind;
	struct text_list addresses;
	size_t address;
	char cursor[CURSOR_SIZE];
	struct repl_event_list held; /* changes that must not be overtaken by an older page */
};

struct redis_client {
	struct journal *journal;
	struct file *file;
	struct repl_event_queue *events;
	char address[ADDR_TEXT_SIZE];
	char name[17]; /* random: tells our own changes from those of others */
	pthread_t thread;

	/* Written by the mailbox's thread. */
	pthread_mutex_t lock;
	struct lease_state wanted; /* under the lock */
	_Atomic uint64_t events_read;
	_Atomic uint32_t swept_round;
	atomic_bool stopping;

	atomic_bool connected;
	atomic_bool wants_events_read;
	uint64_t events_posted;
	int64_t ready_epoch;

	struct redis_master master;
	struct lease lease;
	struct catch_up catch_up;
};

/* A number as an argument. It lasts to the end of the block. */
#define NUMBER(number) number_arg((char[24]){ 0 }, (int64_t)(number))
struct redis_arg number_arg(char text[24], int64_t number);

/* db/redis/client.c. Adds an event to the list, or posts it if that is NULL. Takes the body. */
bool client_report(struct redis_client *client, struct repl_event_list *list,
		   enum repl_event_type type, int64_t number, struct buf *body);
void client_post(struct redis_client *client, struct repl_event_list *list);

/* db/redis/lease.c. Follows the lease state, and sends a heartbeat when it is time. */
bool lease_maintain(struct redis_client *client);
/* Writes the journal's batch, apart from calls that are not ours to write, if Redis takes it. */
bool lease_write_batch(struct redis_client *client);

/* db/redis/catch_up.c. Passes on the changes that have come; with `ping`, all made so far. */
bool feed_read(struct redis_client *client, bool ping);
/* Adds one page of a hash to `encoded`. The cursor is "0" before the first and after the last. */
bool scan_page(struct redis_client *client, enum kind kind, const char *address,
	       char cursor[CURSOR_SIZE], struct buf *encoded);
void catch_up_reset(struct catch_up *catch_up);
bool catch_up_can_step(struct redis_client *client);
bool catch_up_step(struct redis_client *client);

#endif
