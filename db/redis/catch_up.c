#include "db/redis/catch_up.h"

#include <errno.h>

#include "db/live/fields.h"
#include "lib/base/text.h"

#define FEED_AT_ONCE 1000

static bool take_message(struct catch_up *catch_up, const redisReply *reply,
			 struct repl_event_list *list)
{
	struct fields fields = { reply_text(reply, 2), reply_len(reply, 2), false };
	const char *sender = fields_text(&fields);
	struct buf encoded = { 0 };

	/* Without a sender it is about a lease, which may be ours. */
	if (!*sender && !fields.failed)
		catch_up->heartbeat_due(catch_up->argument);
	if (fields.failed || !fields.left)
		return true;
	buf_add(&encoded, fields.next, fields.left);
	return session_report(catch_up->session, list,
			      strcmp(sender, catch_up->session->name) == 0 ? REPL_ECHO
									   : REPL_CHANGES,
			      0, &encoded);
}

static bool read_feed(struct catch_up *catch_up, bool ping)
{
	struct redis_link *feed = &catch_up->session->master.feed;
	struct repl_event_list fresh = STAILQ_HEAD_INITIALIZER(fresh);
	bool holds = catch_up->phase == CATCH_UP_READING;
	redisReply *reply;

	/* Any answered command will do, but a Redis that cannot save refuses PING. */
	if (ping)
		link_send(feed, ARGS(ARG("SUBSCRIBE"), ARG(catch_up->session->master.channel)));
	/* Reading ends with hiredis's buffer empty, or with a heartbeat due that empties it. */
	for (int i = 0; (reply = link_receive(feed, ping)); i++) {
		if (strcmp(reply_text(reply, 0), "message") == 0)
			take_message(catch_up, reply, holds ? &catch_up->held : &fresh);
		else
			ping = false;
		freeReplyObject(reply);
		if (!ping && i >= FEED_AT_ONCE) {
			catch_up->heartbeat_due(catch_up->argument);
			break;
		}
	}
	session_post(catch_up->session, &fresh);
	return !*catch_up->session->master.fault.text;
}

bool catch_up_read_feed(struct catch_up *catch_up)
{
	return read_feed(catch_up, false);
}

bool catch_up_drain_feed(struct catch_up *catch_up, int64_t heard_ms)
{
	if (!read_feed(catch_up, true))
		return false;
	if (catch_up->phase == CATCH_UP_DONE)
		catch_up->current_ms = heard_ms;
	return true;
}

void catch_up_init(struct catch_up *catch_up, struct redis_session *session,
		   void (*heartbeat_due)(void *argument), void *argument)
{
	*catch_up = (struct catch_up){ .session = session,
				       .heartbeat_due = heartbeat_due,
				       .argument = argument };
	STAILQ_INIT(&catch_up->held);
}

void catch_up_reset(struct catch_up *catch_up)
{
	catch_up->phase = CATCH_UP_DUE;
	text_list_free(&catch_up->addresses);
	repl_event_list_clear(&catch_up->held);
}

void catch_up_note_history(struct catch_up *catch_up, int64_t created_ms, int64_t pruned_ms)
{
	if (created_ms != catch_up->created_ms)
		catch_up_reset(catch_up);
	catch_up->created_ms = created_ms;
	catch_up->pruned_ms = pruned_ms;
}

static bool begin(struct catch_up *catch_up)
{
	redisReply *reply = master_run(&catch_up->session->master, ARGS(ARG("addresses")));
	bool missed_deletions = catch_up->pruned_ms > catch_up->current_ms;

	for (size_t i = 0; *reply_text(reply, i); i++)
		if (text_list_add(&catch_up->addresses, reply_text(reply, i)) != 0)
			link_fail(&catch_up->session->master.commands, strerror(ENOMEM));
	freeReplyObject(reply);
	if (*catch_up->session->master.fault.text ||
	    !session_report(catch_up->session, NULL, REPL_CATCH_UP,
			    missed_deletions ? catch_up->current_ms : 0, NULL))
		return false;
	catch_up->phase = CATCH_UP_READING;
	catch_up->round++;
	catch_up->kind = 0;
	catch_up->address = 0;
	text_copy(catch_up->cursor, CURSOR_SIZE, "0");
	return true;
}

static void end_reading(struct catch_up *catch_up)
{
	session_post(catch_up->session, &catch_up->held);
	catch_up->phase = CATCH_UP_SWEEPING;
	catch_up->has_read_once = true;
	catch_up->heartbeat_due(catch_up->argument);
}

static bool read_page(struct catch_up *catch_up, bool holds_lease)
{
	bool is_parties = catch_up->kind == KIND_PARTIES;
	const char *address = "";
	struct buf encoded = { 0 };

	if (is_parties && catch_up->address == catch_up->addresses.count) {
		end_reading(catch_up);
		return true;
	}
	if (is_parties)
		address = catch_up->addresses.items[catch_up->address];
	/* One of our own calls might end before its page is read, and then count for ever. */
	if (holds_lease && strcmp(address, catch_up->session->address) == 0)
		text_copy(catch_up->cursor, CURSOR_SIZE, "0");
	else if (!session_scan(catch_up->session, catch_up->kind, address, catch_up->cursor,
			       &encoded) ||
		 !session_report(catch_up->session, NULL, REPL_CHANGES, 0, &encoded))
		return false;
	if (strcmp(catch_up->cursor, "0") != 0)
		return true;
	if (is_parties)
		catch_up->address++;
	else
		catch_up->kind++;
	return true;
}

bool catch_up_can_step(struct catch_up *catch_up)
{
	/* Set before the count is read: either this thread sees the count, or it is woken. */
	catch_up->wants_events_read = catch_up->phase != CATCH_UP_DONE;
	return catch_up->wants_events_read && catch_up->events_read >= catch_up->awaited_events;
}

bool catch_up_step(struct catch_up *catch_up, bool holds_lease)
{
	bool ok = true;

	if (!catch_up_can_step(catch_up))
		return true;
	if (catch_up->phase == CATCH_UP_DUE)
		ok = begin(catch_up);
	else if (catch_up->phase == CATCH_UP_READING)
		ok = read_page(catch_up, holds_lease);
	else if (catch_up->swept_round != catch_up->round)
		ok = session_report(catch_up->session, NULL, REPL_SWEEP, 0, NULL);
	else
		catch_up->phase = CATCH_UP_DONE;
	catch_up->awaited_events = catch_up->session->events_posted;
	return ok;
}

bool catch_up_events_read(struct catch_up *catch_up, uint64_t count)
{
	catch_up->events_read += count;
	return count && catch_up->wants_events_read;
}

void catch_up_end_sweep(struct catch_up *catch_up, uint32_t round)
{
	catch_up->swept_round = round;
}
