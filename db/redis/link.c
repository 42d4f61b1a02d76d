#include "db/redis/link.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>

#include "lib/base/text.h"

struct redis_arg number_arg(char text[24], int64_t number)
{
	text_format(text, 24, "%" PRId64, number);
	return ARG(text);
}

bool link_fail(struct redis_link *link, const char *reason)
{
	if (!*link->fault->text)
		text_format(link->fault->text, sizeof(link->fault->text), "Redis at %s: %s",
			    link->server, reason);
	return false;
}

static bool is_usable(struct redis_link *link)
{
	if (*link->fault->text)
		return false;
	return !link->context->err || link_fail(link, link->context->errstr);
}

static bool is_ready(const struct redis_link *link, short events, int timeout_ms)
{
	struct pollfd fd = { .fd = link->context->fd, .events = events };

	return poll(&fd, 1, timeout_ms) != 0;
}

static bool wait_for(struct redis_link *link, short events)
{
	return is_ready(link, events, link->timeout_ms) ||
	       link_fail(link, "no answer within cluster.timeout_ms");
}

static bool finish_connecting(struct redis_link *link)
{
	socklen_t size = sizeof(int);
	int err = 0;

	fcntl(link->context->fd, F_SETFD, FD_CLOEXEC);
	if (!wait_for(link, POLLOUT))
		return false;
	getsockopt(link->context->fd, SOL_SOCKET, SO_ERROR, &err, &size);
	return !err || link_fail(link, strerror(err));
}

bool link_open(struct redis_link *link, const char *server, int timeout_ms,
	       struct redis_fault *fault)
{
	const char *colon = strrchr(server, ':');
	int bracket = *server == '[';
	char host[sizeof(link->server)];
	uint64_t port;

	*link = (struct redis_link){ .timeout_ms = timeout_ms, .fault = fault };
	text_copy(link->server, sizeof(link->server), server);
	if (!colon || colon - server <= 2 * bracket ||
	    !text_to_uint(colon + 1, strlen(colon + 1), UINT16_MAX, &port))
		return link_fail(link, "expected HOST:PORT");
	text_format(host, sizeof(host), "%.*s", (int)(colon - server) - 2 * bracket,
		    server + bracket);
	if (!(link->context = redisConnectNonBlock(host, (int)port)))
		return link_fail(link, strerror(ENOMEM));
	return is_usable(link) && finish_connecting(link);
}

void link_close(struct redis_link *link)
{
	redisFree(link->context);
	link->context = NULL;
}

bool link_send(struct redis_link *link, const struct redis_arg *args)
{
	const char *texts[LINK_MAX_ARGS];
	size_t lens[LINK_MAX_ARGS];
	int count = 0;
	int done = 0;

	if (!is_usable(link))
		return false;
	for (; args[count].bytes; count++) {
		texts[count] = args[count].bytes;
		lens[count] = args[count].len;
	}
	redisAppendCommandArgv(link->context, count, texts, lens);
	while (redisBufferWrite(link->context, &done) == REDIS_OK && !done &&
	       wait_for(link, POLLOUT))
		continue;
	return is_usable(link);
}

static void fail_by_reply(struct redis_link *link, const char *error)
{
	static const char *const refusals[] = { "WRONGPASS", "NOAUTH", "NOPERM", "ERR AUTH",
						"FORMAT" };
	/* Out of memory, unable to save, and short of replicas. */
	static const char *const write_refusals[] = { "OOM ", "MISCONF ", "NOREPLICAS " };

	for (size_t i = 0; i < ARRAY_LEN(write_refusals); i++)
		link->fault->is_read_only |= strstr(error, write_refusals[i]) != NULL;
	for (size_t i = 0; i < ARRAY_LEN(refusals); i++)
		link->fault->is_refusal |= strncmp(error, refusals[i], strlen(refusals[i])) == 0;
	link_fail(link, error);
}

redisReply *link_receive(struct redis_link *link, bool wait)
{
	redisReply *reply = NULL;

	while (is_usable(link)) {
		if (redisGetReplyFromReader(link->context, (void **)&reply) != REDIS_OK)
			continue;
		if (reply || !(wait ? wait_for(link, POLLIN) : is_ready(link, POLLIN, 0)))
			break;
		redisBufferRead(link->context);
	}
	if (!reply || reply->type != REDIS_REPLY_ERROR)
		return reply;
	fail_by_reply(link, reply->str);
	freeReplyObject(reply);
	return NULL;
}

redisReply *link_command(struct redis_link *link, const struct redis_arg *args)
{
	return link_send(link, args) ? link_receive(link, true) : NULL;
}

bool link_command_ok(struct redis_link *link, const struct redis_arg *args)
{
	redisReply *reply = link_command(link, args);
	bool answered = reply != NULL;

	freeReplyObject(reply);
	return answered;
}

static const redisReply *element(const redisReply *reply, size_t index, int type)
{
	bool exists = reply && reply->type == REDIS_REPLY_ARRAY && index < reply->elements;

	return exists && reply->element[index]->type == type ? reply->element[index] : NULL;
}

const char *reply_text(const redisReply *reply, size_t index)
{
	const redisReply *text = element(reply, index, REDIS_REPLY_STRING);

	return text ? text->str : "";
}

size_t reply_len(const redisReply *reply, size_t index)
{
	const redisReply *text = element(reply, index, REDIS_REPLY_STRING);

	return text ? text->len : 0;
}

long long reply_number(const redisReply *reply, size_t index)
{
	const redisReply *number = element(reply, index, REDIS_REPLY_INTEGER);

	return number ? number->integer : 0;
}
