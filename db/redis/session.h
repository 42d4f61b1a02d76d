/*
 * What each part of the Redis thread works with: the master, and the queue of events to the
 * mailbox's thread. Here and in those parts, a `bool` result is false after a fault.
 * Private to db/redis.
 */
#ifndef DB_REDIS_SESSION_H
#define DB_REDIS_SESSION_H

#include "db/live/journal.h"
#include "db/redis/events.h"
#include "db/redis/master.h"

#define CURSOR_SIZE 24

struct redis_session {
	struct redis_master master;
	char address[ADDR_TEXT_SIZE];
	char name[17]; /* random: tells our own changes from those of others */

	struct repl_event_queue *events;
	uint64_t events_posted;
};

/* Returns 0 or ENOMEM. session_free is needed either way. */
int session_init(struct redis_session *session, const struct db_cluster *settings,
		 const char *domain, struct repl_event_queue *events);
void session_free(struct redis_session *session);

/* Adds an event to the list, or posts it if that is NULL. Takes the body. */
bool session_report(struct redis_session *session, struct repl_event_list *list,
		    enum repl_event_type type, int64_t number, struct buf *body);
void session_post(struct redis_session *session, struct repl_event_list *list);

/* Adds one page of a hash to `encoded`. The cursor is "0" before the first and after the last. */
bool session_scan(struct redis_session *session, enum kind kind, const char *address,
		  char cursor[CURSOR_SIZE], struct buf *encoded);

#endif
