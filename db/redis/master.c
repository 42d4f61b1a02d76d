#include "db/redis/master.h"

#include <errno.h>
#include <string.h>

#include "lib/base/text.h"

__asm__(".pushsection .rodata\n"
	"store_lua: .incbin \"db/redis/store.lua\"\n"
	".byte 0\n"
	".popsection");
extern const char store_lua[] __attribute__((visibility("hidden")));

int master_init(struct redis_master *master, const struct db_cluster *settings, const char *domain)
{
	struct db_cluster *copy = &master->settings;

	*master = (struct redis_master){ .settings = { .address = settings->address,
						       .timeout_ms = settings->timeout_ms,
						       .node_timeout_ms =
							       settings->node_timeout_ms } };
	buf_printf(&master->prefix, "mcptt:%s:", domain);
	text_format(master->channel, sizeof(master->channel), "mcptt:%s:changes", domain);
	for (size_t i = 0; i < settings->sentinels.count; i++)
		if (text_list_add(&copy->sentinels, settings->sentinels.items[i]) != 0)
			return ENOMEM;
	if (master->prefix.failed || text_replace((char **)&copy->redis, settings->redis) != 0 ||
	    text_replace((char **)&copy->master_name, settings->master_name) != 0 ||
	    text_replace((char **)&copy->username, settings->username) != 0 ||
	    text_replace((char **)&copy->password, settings->password) != 0 ||
	    text_replace((char **)&copy->sentinel_password, settings->sentinel_password) != 0)
		return ENOMEM;
	return 0;
}

void master_free(struct redis_master *master)
{
	struct db_cluster *settings = &master->settings;
	const char **texts[] = { &settings->redis, &settings->master_name, &settings->username,
				 &settings->password, &settings->sentinel_password };

	master_disconnect(master);
	for (size_t i = 0; i < ARRAY_LEN(texts); i++)
		text_wipe((char **)texts[i]);
	text_list_free(&settings->sentinels);
	buf_free(&master->prefix);
}

static bool log_in(struct redis_master *master, struct redis_link *link, const char *server,
		   const char *username, const char *password)
{
	if (!link_open(link, server, (int)master->settings.timeout_ms, &master->fault))
		return false;
	if (username)
		return link_command_ok(link, ARGS(ARG("AUTH"), ARG(username), ARG(password)));
	return !password || link_command_ok(link, ARGS(ARG("AUTH"), ARG(password)));
}

/* A sentinel may be out of date, and a server that was the master may have been demoted. */
static bool is_master(struct redis_link *link)
{
	redisReply *role = link_command(link, ARGS(ARG("ROLE")));
	bool is = strcmp(reply_text(role, 0), "master") == 0;

	freeReplyObject(role);
	return is || link_fail(link, "it is not the master");
}

static bool load_script(struct redis_master *master)
{
	redisReply *reply =
		link_command(&master->commands, ARGS(ARG("SCRIPT"), ARG("LOAD"), ARG(store_lua)));

	text_copy(master->script, sizeof(master->script), reply ? reply->str : NULL);
	freeReplyObject(reply);
	freeReplyObject(master_run(master, ARGS(ARG("hello"))));
	return !*master->fault.text;
}

static bool connect_to(struct redis_master *master, const char *server)
{
	const struct db_cluster *settings = &master->settings;

	return log_in(master, &master->commands, server, settings->username, settings->password) &&
	       is_master(&master->commands) && load_script(master) &&
	       log_in(master, &master->feed, server, settings->username, settings->password) &&
	       link_command_ok(&master->feed, ARGS(ARG("SUBSCRIBE"), ARG(master->channel)));
}

static bool connect_through(struct redis_master *master, const char *sentinel)
{
	struct redis_link link;
	char server[sizeof(link.server)];
	redisReply *reply = NULL;
	const char *host;

	if (log_in(master, &link, sentinel, NULL, master->settings.sentinel_password))
		reply = link_command(&link, ARGS(ARG("SENTINEL"), ARG("get-master-addr-by-name"),
						 ARG(master->settings.master_name)));
	host = reply_text(reply, 0);
	text_format(server, sizeof(server), strchr(host, ':') ? "[%s]:%s" : "%s:%s", host,
		    reply_text(reply, 1));
	if (reply && !*host) {
		master->fault.is_refusal = true;
		link_fail(&link, "this sentinel does not know cluster.master_name");
	}
	freeReplyObject(reply);
	link_close(&link);
	return !*master->fault.text && connect_to(master, server);
}

bool master_connect(struct redis_master *master)
{
	const struct text_list *sentinels = &master->settings.sentinels;
	bool all_refused = true;

	master_clear_fault(master);
	if (!sentinels->count)
		return connect_to(master, master->settings.redis);
	for (size_t i = 0; i < sentinels->count; i++) {
		master_clear_fault(master);
		if (connect_through(master, sentinels->items[master->sentinel]))
			return true;
		master_disconnect(master);
		all_refused &= master->fault.is_refusal;
		master->sentinel = (master->sentinel + 1) % sentinels->count;
	}
	master->fault.is_refusal = all_refused;
	return false;
}

void master_clear_fault(struct redis_master *master)
{
	master->fault = (struct redis_fault){ 0 };
}

void master_disconnect(struct redis_master *master)
{
	link_close(&master->commands);
	link_close(&master->feed);
}

redisReply *master_run(struct redis_master *master, const struct redis_arg *args)
{
	struct redis_arg all[LINK_MAX_ARGS + 1] = { ARG("EVALSHA"), ARG(master->script), ARG("0"),
						    ARG(master->prefix.data) };

	for (size_t i = 4; args->bytes && i < LINK_MAX_ARGS; i++)
		all[i] = *args++;
	return link_command(&master->commands, all);
}
