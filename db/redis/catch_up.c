/*
 * Keeps the replica current. Redis publishes each change, but only to those who listen. So after
 * each connection all that it holds is read, a page at a time, with writes going on in between.
 */
#include <errno.h>

#include "db/live/fields.h"
#include "db/redis/internal.h"
#include "lib/base/text.h"

#define FEED_AT_ONCE 1000

static bool take_message(struct redis_client *client, const redisReply *reply,
			 struct repl_event_list *list)
{
	struct fields fields = { reply_text(reply, 2), reply_len(reply, 2), false };
	const char *sender = fields_text(&fields);
	struct buf encoded = { 0 };

	/* Without a sender it is about a lease, which may be ours. */
	if (!*sender && !fields.failed)
		client->lease.next_heartbeat_ms = 0;
	if (fields.failed || !fields.left)
		return true;
	buf_add(&encoded, fields.next, fields.left);
	return client_report(client, list,
			     strcmp(sender, client->name) == 0 ? REPL_ECHO : REPL_CHANGES, 0,
			     &encoded);
}

bool feed_read(struct redis_client *client, bool ping)
{
	struct redis_link *feed = &client->master.feed;
	struct repl_event_list fresh = STAILQ_HEAD_INITIALIZER(fresh);
	bool holds = client->catch_up.phase == CATCH_UP_READING;
	redisReply *reply;

	/* Any answered command will do, but a Redis that cannot save refuses PING. */
	if (ping)
		link_send(feed, ARGS(ARG("SUBSCRIBE"), ARG(client->master.channel)));
	/* Reading ends only with hiredis's buffer empty, or with a heartbeat due that empties it.
	 */
	for (int i = 0; (reply = link_receive(feed, ping)); i++) {
		if (strcmp(reply_text(reply, 0), "message") == 0)
			take_message(client, reply, holds ? &client->catch_up.held : &fresh);
		else
			ping = false;
		freeReplyObject(reply);
		if (!ping && i >= FEED_AT_ONCE) {
			client->lease.next_heartbeat_ms = 0;
			break;
		}
	}
	client_post(client, &fresh);
	return !*client->master.fault.text;
}

bool scan_page(struct redis_client *client, enum kind kind, const char *address,
	       char cursor[CURSOR_SIZE], struct buf *encoded)
{
	redisReply *reply = master_run(&client->master, ARGS(ARG("scan"), ARG(kind_names[kind]),
							     ARG(address), ARG(cursor)));

	if (!reply)
		return false;
	text_copy(cursor, CURSOR_SIZE, reply_text(reply, 0));
	buf_add(encoded, reply_text(reply, 1), reply_len(reply, 1));
	freeReplyObject(reply);
	return true;
}

void catch_up_reset(struct catch_up *catch_up)
{
	catch_up->phase = CATCH_UP_DUE;
	text_list_free(&catch_up->addresses);
	repl_event_list_clear(&catch_up->held);
}

static bool begin(struct redis_client *client)
{
	struct catch_up *catch_up = &client->catch_up;
	redisReply *reply = master_run(&client->master, ARGS(ARG("addresses")));
	bool missed_deletions = client->lease.pruned_ms > catch_up->current_ms;

	for (size_t i = 0; *reply_text(reply, i); i++)
		if (text_list_add(&catch_up->addresses, reply_text(reply, i)) != 0)
			link_fail(&client->master.commands, strerror(ENOMEM));
	freeReplyObject(reply);
	if (*client->master.fault.text ||
	    !client_report(client, NULL, REPL_CATCH_UP, missed_deletions ? catch_up->current_ms : 0,
			   NULL))
		return false;
	catch_up->phase = CATCH_UP_READING;
	catch_up->round++;
	catch_up->kind = 0;
	catch_up->address = 0;
	text_copy(catch_up->cursor, CURSOR_SIZE, "0");
	return true;
}

static void end_reading(struct redis_client *client)
{
	struct catch_up *catch_up = &client->catch_up;

	client_post(client, &catch_up->held);
	catch_up->phase = CATCH_UP_SWEEPING;
	catch_up->has_read_once = true;
	client->lease.next_heartbeat_ms = 0;
}

static bool read_page(struct redis_client *client)
{
	struct catch_up *catch_up = &client->catch_up;
	bool is_parties = catch_up->kind == KIND_PARTIES;
	const char *address = "";
	struct buf encoded = { 0 };

	if (is_parties && catch_up->address == catch_up->addresses.count) {
		end_reading(client);
		return true;
	}
	if (is_parties)
		address = catch_up->addresses.items[catch_up->address];
	/* One of our own calls might end before its page is read, and then count for ever. */
	if (client->lease.term && strcmp(address, client->address) == 0)
		text_copy(catch_up->cursor, CURSOR_SIZE, "0");
	else if (!scan_page(client, catch_up->kind, address, catch_up->cursor, &encoded) ||
		 !client_report(client, NULL, REPL_CHANGES, 0, &encoded))
		return false;
	if (strcmp(catch_up->cursor, "0") != 0)
		return true;
	if (is_parties)
		catch_up->address++;
	else
		catch_up->kind++;
	return true;
}

bool catch_up_can_step(struct redis_client *client)
{
	/* Set before the count is read: either this thread sees the count, or it is woken. */
	client->wants_events_read = client->catch_up.phase != CATCH_UP_DONE;
	return client->wants_events_read && client->events_read >= client->catch_up.awaited_events;
}

bool catch_up_step(struct redis_client *client)
{
	struct catch_up *catch_up = &client->catch_up;
	bool ok = true;

	if (!catch_up_can_step(client))
		return true;
	if (catch_up->phase == CATCH_UP_DUE)
		ok = begin(client);
	else if (catch_up->phase == CATCH_UP_READING)
		ok = read_page(client);
	else if (client->swept_round != catch_up->round)
		ok = client_report(client, NULL, REPL_SWEEP, 0, NULL);
	else
		catch_up->phase = CATCH_UP_DONE;
	catch_up->awaited_events = client->events_posted;
	return ok;
}
