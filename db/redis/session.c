#include "db/redis/session.h"

#include <errno.h>

#include "lib/base/random.h"
#include "lib/base/text.h"

int session_init(struct redis_session *session, const struct db_cluster *settings,
		 const char *domain, struct repl_event_queue *events)
{
	uint8_t name[sizeof(session->name) / 2];

	*session = (struct redis_session){ .events = events };
	addr_format(&settings->address, session->address);
	random_bytes(name, sizeof(name));
	text_to_hex(session->name, name, sizeof(name));
	return master_init(&session->master, settings, domain);
}

void session_free(struct redis_session *session)
{
	master_free(&session->master);
}

void session_post(struct redis_session *session, struct repl_event_list *list)
{
	for (const struct repl_event *event = STAILQ_FIRST(list); event;
	     event = STAILQ_NEXT(event, link))
		session->events_posted++;
	repl_event_post(session->events, list);
}

bool session_report(struct redis_session *session, struct repl_event_list *list,
		    enum repl_event_type type, int64_t number, struct buf *body)
{
	struct repl_event_list one = STAILQ_HEAD_INITIALIZER(one);
	struct repl_event *event = repl_event_new(type, number, body);

	if (!event)
		return link_fail(&session->master.commands, strerror(ENOMEM));
	STAILQ_INSERT_TAIL(list ? list : &one, event, link);
	session_post(session, &one);
	return true;
}

bool session_scan(struct redis_session *session, enum kind kind, const char *address,
		  char cursor[CURSOR_SIZE], struct buf *encoded)
{
	redisReply *reply = master_run(&session->master, ARGS(ARG("scan"), ARG(kind_names[kind]),
							      ARG(address), ARG(cursor)));

	if (!reply)
		return false;
	text_copy(cursor, CURSOR_SIZE, reply_text(reply, 0));
	buf_add(encoded, reply_text(reply, 1), reply_len(reply, 1));
	freeReplyObject(reply);
	return true;
}
