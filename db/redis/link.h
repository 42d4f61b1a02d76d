/*
 * One non-blocking connection to a Redis server or a sentinel. No wait for it lasts longer than the
 * timeout. The first fault sticks, and makes later calls fail at once. Private to db/redis.
 */
#ifndef DB_REDIS_LINK_H
#define DB_REDIS_LINK_H

#include <hiredis/hiredis.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "lib/base/util.h"

#define LINK_MAX_ARGS 12

/* Shared by the connections that stand or fall together. */
struct redis_fault {
	char text[400];    /* empty if there is none */
	bool is_refusal;   /* of our password or our format, so trying again is unlikely to help */
	bool is_read_only; /* the master answers, but takes no writes for now */
};

struct redis_link {
	redisContext *context;
	char server[280];
	int timeout_ms;
	struct redis_fault *fault;
};

struct redis_arg {
	const char *bytes;
	size_t len;
};

#define ARG(text) ((struct redis_arg){ (text), strlen(text) })
#define ARGS(...) ((const struct redis_arg[]){ __VA_ARGS__, { 0 } })

/* A number as an argument. It lasts to the end of the block. */
#define NUMBER(number) number_arg((char[24]){ 0 }, (int64_t)(number))
struct redis_arg number_arg(char text[24], int64_t number);

/* `server` is HOST:PORT. Looking up a name may block. */
bool link_open(struct redis_link *link, const char *server, int timeout_ms,
	       struct redis_fault *fault);
void link_close(struct redis_link *link);
/* Always returns false. */
bool link_fail(struct redis_link *link, const char *reason);

bool link_send(struct redis_link *link, const struct redis_arg *args);
/* NULL after a fault, which an error reply is too. Without `wait`, also if none has come. */
redisReply *link_receive(struct redis_link *link, bool wait);
/* Sends, and waits for the reply. */
redisReply *link_command(struct redis_link *link, const struct redis_arg *args);
/* The same, for a reply that says no more than that it is no error. */
bool link_command_ok(struct redis_link *link, const struct redis_arg *args);

/* An element of an array reply. Each gives "" or 0 if there is no such element. */
const char *reply_text(const redisReply *reply, size_t index);
size_t reply_len(const redisReply *reply, size_t index);
long long reply_number(const redisReply *reply, size_t index);

#endif
