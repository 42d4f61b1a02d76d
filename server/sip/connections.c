/*
 * Limits on TCP and TLS peers. The library times out neither a connection that never speaks, nor a
 * message that trickles in, nor anything on TLS, and takes connections until descriptors run out.
 * The functions that are named tport_ take the place of its own (see lib/sip/sofia_fixes.h).
 */
#include <dlfcn.h>
#include <errno.h>
#include <poll.h>
#include <sys/queue.h>
#include <sys/resource.h>
#include <unistd.h>

#include <sofia-sip/msg_buffer.h>

#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "server/sip/private.h"

#define SWEEP_MS INT64_C(1000)
#define KEY_SIZE (2 * sizeof(uintptr_t) + 1)
#define RECEIVE_BUFFER_BYTES (128 << 10)
#define SPARE_DESCRIPTORS 8

/* A part of its transport's home, so it goes when that does. */
struct connection {
	su_home_t home;
	tport_t *tport;
	int socket;
	struct table_entry entry;
	char key[KEY_SIZE];
	TAILQ_ENTRY(connection) link;
	int64_t waiting_since_ms; /* for its first message, or the rest of one; else 0 */
};

tport_t *tport_alloc_secondary(void *primary, int socket, int accepted, const char **reason);
void tport_close(tport_t *tport);
void tport_sigcomp_accept_incomplete(tport_t *tport, msg_t *msg);
void tport_deliver(tport_t *tport, msg_t *msg, msg_t *next, void *compressor, su_time_t now);

static __typeof__(tport_alloc_secondary) *library_alloc_secondary;
static __typeof__(tport_deliver) *library_deliver;
static __typeof__(tport_close) *library_close;
static struct table connections; /* by the transport's address in memory */
static TAILQ_HEAD(, connection) waiting = TAILQ_HEAD_INITIALIZER(waiting); /* longest first */

__attribute__((constructor)) static void find_library_functions(void)
{
	library_alloc_secondary = dlsym(RTLD_NEXT, "tport_alloc_secondary");
	library_close = dlsym(RTLD_NEXT, "tport_close");
	library_deliver = dlsym(RTLD_NEXT, "tport_deliver");
}

static void set_waiting(struct connection *connection, bool waits)
{
	if (!connection || waits == (connection->waiting_since_ms != 0))
		return;
	connection->waiting_since_ms = waits ? clock_mono_ms() : 0;
	if (waits)
		TAILQ_INSERT_TAIL(&waiting, connection, link);
	else
		TAILQ_REMOVE(&waiting, connection, link);
}

static void forget(void *home)
{
	struct connection *connection = home;

	set_waiting(connection, false);
	if (connection->tport)
		table_remove(&connections, &connection->entry);
	connection->tport = NULL;
}

static const char *key_of(char key[KEY_SIZE], const tport_t *tport)
{
	uintptr_t address = (uintptr_t)tport;

	text_to_hex(key, &address, sizeof(address));
	return key;
}

/* Half the descriptors are left to calls. With none left at all, the listener would spin. */
static bool has_room_for(int socket)
{
	struct rlimit limit;

	return getrlimit(RLIMIT_NOFILE, &limit) != 0 ||
	       (table_count(&connections) < limit.rlim_cur / 2 &&
		(rlim_t)socket + SPARE_DESCRIPTORS < limit.rlim_cur);
}

tport_t *tport_alloc_secondary(void *primary, int socket, int accepted, const char **reason)
{
	if (accepted && !has_room_for(socket)) {
		log_limited(LEVEL_WARNING, "connection_closed",
			    LOG_TEXT("reason", "too many connections for the descriptor limit"));
		close(socket);
		return NULL;
	}

	/* A sender that is too fast then waits, and leaves no long queue of stale requests. */
	setsockopt(socket, SOL_SOCKET, SO_RCVBUF, &(int){ RECEIVE_BUFFER_BYTES }, sizeof(int));

	tport_t *tport = library_alloc_secondary(primary, socket, accepted, reason);
	struct connection *connection =
		tport ? su_home_clone((su_home_t *)tport, sizeof(*connection)) : NULL;

	if (connection && su_home_destructor(&connection->home, forget) == 0 &&
	    table_add(&connections, &connection->entry, key_of(connection->key, tport)) == 0) {
		connection->tport = tport;
		connection->socket = socket;
		set_waiting(connection, accepted);
	}
	return tport;
}

static struct connection *connection_of(tport_t *tport)
{
	char key[KEY_SIZE];
	struct table_entry *entry =
		tport_is_secondary(tport) ? table_find(&connections, key_of(key, tport)) : NULL;

	return entry ? CONTAINER_OF(entry, struct connection, entry) : NULL;
}

/* The library may handle another message before it reads the end of this stream. */
bool connection_is_open(tport_t *tport)
{
	const struct connection *connection = connection_of(tport);

	return connection &&
	       poll(&(struct pollfd){ .fd = connection->socket, .events = POLLRDHUP }, 1, 0) <= 0;
}

/* The transport itself is freed only some time later. */
void tport_close(tport_t *tport)
{
	struct connection *connection = connection_of(tport);

	if (connection)
		forget(connection);
	library_close(tport);
}

/* Called for each read that leaves a message unfinished. Blank lines between two are none. */
void tport_sigcomp_accept_incomplete(tport_t *tport, msg_t *msg)
{
	if (*msg_chain_head(msg) || msg_buf_committed(msg))
		set_waiting(connection_of(tport), true);
}

/* A stream with an error in it is read no further, so it is left to time out. */
void tport_deliver(tport_t *tport, msg_t *msg, msg_t *next, void *compressor, su_time_t now)
{
	set_waiting(connection_of(tport), msg_has_error(msg));
	library_deliver(tport, msg, next, compressor, now);
}

static void on_sweep(struct timer *timer)
{
	const struct stack *stack = CONTAINER_OF(timer, struct stack, sweep);
	int64_t timeout_ms = stack->message_timeout_ms;
	struct connection *first;

	while ((first = TAILQ_FIRST(&waiting)) != NULL &&
	       clock_mono_ms() - first->waiting_since_ms >= timeout_ms) {
		set_waiting(first, false);
		log_limited(
			LEVEL_INFO, "connection_closed",
			LOG_TEXT("source", tport_name(first->tport)->tpn_host),
			LOG_TEXT("reason", "no whole message within sip.tcp_message_timeout_s"));
		tport_shutdown(first->tport, 2);
	}
	timer_start(timer, timeout_ms < 2 * SWEEP_MS ? timeout_ms / 2 : SWEEP_MS);
}

int connections_watch(struct stack *stack, const struct config_sip *config)
{
	if (!library_alloc_secondary || !library_close || !library_deliver)
		return ENOTSUP;
	stack->message_timeout_ms = config->tcp_message_timeout_ms < config->tcp_idle_ms
					    ? config->tcp_message_timeout_ms
					    : config->tcp_idle_ms;

	int err = timer_init(&stack->sweep, stack->loop, on_sweep);

	if (!err)
		timer_start(&stack->sweep, 0);
	return err;
}
