#include "tests/unit/redis_server.h"

#include <hiredis/hiredis.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/base/random.h"
#include "lib/base/text.h"

const char *redis_ask(const struct redis_server *server, const char *format, ...)
{
	static char answer[4096];
	redisContext *context = redisConnect(server->host, REDIS_PORT);
	redisReply *reply;
	va_list arguments;

	if (server->password)
		freeReplyObject(redisCommand(context, "AUTH %s", server->password));
	va_start(arguments, format);
	reply = redisvCommand(context, format, arguments);
	va_end(arguments);
	if (reply && reply->type == REDIS_REPLY_INTEGER)
		text_format(answer, sizeof(answer), "%lld", reply->integer);
	else
		text_copy(answer, sizeof(answer), reply ? reply->str : NULL);
	freeReplyObject(reply);
	redisFree(context);
	return answer;
}

void redis_start(struct redis_server *server, const char *settings)
{
	struct buf text = { 0 };
	const char *path;

	if (!*server->host)
		text_format(server->host, sizeof(server->host), "127.%u.%u.%u",
			    1 + random_u32() % 250, random_u32() % 250, 1 + random_u32() % 250);
	text_format(server->address, sizeof(server->address), "%s:%d", server->host, REDIS_PORT);
	buf_printf(&text,
		   "bind %s\nport %d\nprotected-mode no\nsave \"\"\ndir %s\ndbfilename %s.rdb\n"
		   "logfile %s.log\nreplica-announce-ip %s\nrepl-diskless-sync-delay 0\n%s\n",
		   server->host, REDIS_PORT, sample_path(""), server->host, server->host,
		   server->host, settings);
	path = sample_bytes(server->host, text.data, text.len);
	buf_free(&text);
	if ((server->pid = fork()) == 0) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		execlp("redis-server", "redis-server", path,
		       server->is_sentinel ? "--sentinel" : NULL, NULL);
		_exit(127);
	}
	assert_soon(strcmp(redis_ask(server, "PING"), "PONG") == 0);
}

void redis_kill(struct redis_server *server)
{
	if (server->pid <= 0)
		return;
	kill(server->pid, SIGKILL);
	waitpid(server->pid, NULL, 0);
	server->pid = 0;
}

void node_join(struct node *node, const struct redis_server *server, uint16_t port)
{
	node_init(node);
	node->cluster = (struct db_cluster){ .redis = server->address,
					     .password = server->password,
					     .timeout_ms = 5000,
					     .node_timeout_ms = 30000 };
	addr_parse_host(&node->cluster.address, "127.0.0.1", port);
}
