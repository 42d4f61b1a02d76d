#include "lib/sip/connection.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include <openssl/err.h>
#include <openssl/ssl.h>

#include "lib/base/clock.h"
#include "lib/base/descriptor_budget.h"
#include "lib/base/log.h"
#include "lib/sip/tls.h"

#define READ_BYTES 16384 /* a whole TLS record, so that none waits unseen inside OpenSSL */
/* A sender that is too fast then waits, and leaves no long queue of stale requests. */
#define RECEIVE_BUFFER_BYTES (128 << 10)
#define SEND_QUEUE_BYTES (2 << 20)
#define SEND_TIMEOUT_MS 32000 /* by then the transactions of all that is queued have ended */
#define NO_DEADLINE INT64_MAX
#define CLOSED_BY_PEER "the peer closed the connection"

struct queued {
	STAILQ_ENTRY(queued) link;
	size_t len;
	size_t sent;
	char text[];
};

static void drop_first_queued(struct connection *connection)
{
	struct queued *first = STAILQ_FIRST(&connection->queue);

	STAILQ_REMOVE_HEAD(&connection->queue, link);
	connection->queued_bytes -= first->len;
	explicit_bzero(first->text, first->len);
	free(first);
}

void connection_close(struct connection *connection, const char *reason)
{
	struct descriptor_budget *budget = connection->transports->settings.descriptors;

	if (connection->state == CLOSED)
		return;
	if (connection->tls && connection->state == OPEN)
		SSL_shutdown(connection->tls);
	SSL_free(connection->tls);
	connection->tls = NULL;
	watch_stop(&connection->watch);
	close(connection->fd);
	if (budget)
		budget->connections--;
	while (!STAILQ_EMPTY(&connection->queue))
		drop_first_queued(connection);
	table_remove(&connection->transports->by_peer, &connection->entry);
	connection->state = CLOSED;
	connection->close_reason = reason;
	timer_start(&connection->timer, 0);
}

void connection_free(struct connection *connection)
{
	connection_close(connection, NULL);
	timer_destroy(&connection->timer);
	framer_free(&connection->framer);
	LIST_REMOVE(connection, link);
	free(connection);
}

static void log_tls_failure(const struct connection *connection, const char *reason)
{
	const struct hop *peer = &connection->peer;
	char address[ADDR_TEXT_SIZE];

	addr_format(&peer->addr, address);
	/* Apart, so that strangers cannot crowd out the failures of our own connections. */
	if (peer->accepted)
		log_limited(LEVEL_INFO, "tls_failed", LOG_TEXT("direction", "incoming"),
			    LOG_TEXT("peer", address), LOG_TEXT("reason", reason));
	else
		log_limited(LEVEL_WARNING, "tls_failed", LOG_TEXT("direction", "outgoing"),
			    LOG_TEXT("peer", address), LOG_TEXT("name", peer->name),
			    LOG_TEXT("reason", reason));
}

/* Closes it unless the call only has to wait. Under TLS 1.3 a refusal follows the handshake. */
static void take_tls_error(struct connection *connection, int result)
{
	int cause = errno;
	int error = SSL_get_error(connection->tls, result);

	if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE)
		return;

	const char *reason = tls_session_failure(connection->tls);
	bool said_nothing =
		connection->peer.accepted && BIO_number_read(SSL_get_rbio(connection->tls)) == 0;

	if (!reason)
		reason = error == SSL_ERROR_SYSCALL && cause ? strerror(cause) : CLOSED_BY_PEER;
	if (error == SSL_ERROR_SSL || (connection->state == HANDSHAKING && !said_nothing))
		log_tls_failure(connection, reason);
	if (error != SSL_ERROR_ZERO_RETURN)
		SSL_set_quiet_shutdown(connection->tls, 1);
	connection_close(connection, reason);
}

/* Of a read or write. Returns how many octets it moved: none if it must wait, or has failed. */
static size_t take_result(struct connection *connection, ssize_t result)
{
	if (result > 0) {
		connection->active_ms = clock_mono_ms();
		return (size_t)result;
	}
	if (connection->tls)
		take_tls_error(connection, (int)result);
	else if (result == 0)
		connection_close(connection, CLOSED_BY_PEER);
	else if (errno != EAGAIN && errno != EINTR)
		connection_close(connection, strerror(errno));
	return 0;
}

static size_t write_some(struct connection *connection, const char *text, size_t len)
{
	if (!connection->tls)
		return take_result(connection, send(connection->fd, text, len, MSG_NOSIGNAL));
	ERR_clear_error();
	return take_result(connection, SSL_write(connection->tls, text, (int)len));
}

static size_t read_some(struct connection *connection, char *out)
{
	if (!connection->tls)
		return take_result(connection, recv(connection->fd, out, READ_BYTES, 0));
	ERR_clear_error();
	return take_result(connection, SSL_read(connection->tls, out, READ_BYTES));
}

static int64_t after_silence_ms(const struct connection *connection, int64_t period_ms)
{
	return period_ms ? connection->active_ms + period_ms : NO_DEADLINE;
}

static int64_t ping_time_ms(const struct connection *connection)
{
	bool pings = !connection->peer.accepted && connection->state == OPEN &&
		     STAILQ_EMPTY(&connection->queue);

	return after_silence_ms(connection,
				pings ? connection->transports->settings.keep_alive_ms : 0);
}

/* Sets what it waits for. The timer is only ever brought forward, and looks again when it fires. */
static void wait_on(struct connection *connection)
{
	const int64_t times_ms[] = {
		connection->message_ms, connection->send_ms, ping_time_ms(connection),
		after_silence_ms(connection, connection->transports->settings.idle_ms)
	};
	bool writes = connection->state == CONNECTING;

	if (connection->state == CLOSED)
		return;
	if (connection->state == HANDSHAKING)
		writes = SSL_want_write(connection->tls);
	else if (connection->state == OPEN)
		writes = !STAILQ_EMPTY(&connection->queue);
	watch_want(&connection->watch, true, writes);
	for (size_t i = 0; i < ARRAY_LEN(times_ms); i++) {
		if (times_ms[i] < connection->timer_ms) {
			connection->timer_ms = times_ms[i];
			timer_start(&connection->timer, times_ms[i] - clock_mono_ms());
		}
	}
}

static void flush(struct connection *connection)
{
	for (struct queued *first; (first = STAILQ_FIRST(&connection->queue));) {
		size_t len =
			write_some(connection, first->text + first->sent, first->len - first->sent);

		if (!len)
			return;
		connection->send_ms = connection->active_ms + SEND_TIMEOUT_MS;
		first->sent += len;
		if (first->sent == first->len)
			drop_first_queued(connection);
	}
	connection->send_ms = NO_DEADLINE;
}

int connection_write(struct connection *connection, struct span text)
{
	bool is_first = STAILQ_EMPTY(&connection->queue);

	if (connection->queued_bytes >= SEND_QUEUE_BYTES)
		return ENOBUFS;

	size_t sent = is_first && connection->state == OPEN
			      ? write_some(connection, text.data, text.len)
			      : 0;

	if (sent == text.len || connection->state == CLOSED)
		return 0;

	struct queued *rest = malloc(sizeof(*rest) + text.len - sent);

	if (!rest) {
		connection_close(connection, strerror(ENOMEM));
		return 0;
	}
	*rest = (struct queued){ .len = text.len - sent };
	memcpy(rest->text, text.data + sent, rest->len);
	STAILQ_INSERT_TAIL(&connection->queue, rest, link);
	connection->queued_bytes += rest->len;
	if (is_first)
		connection->send_ms = clock_mono_ms() + SEND_TIMEOUT_MS;
	wait_on(connection);
	return 0;
}

static void drop(struct connection *connection, const char *reason)
{
	char host[ADDR_TEXT_SIZE];

	if (connection->state == CLOSED)
		return;
	log_limited(LEVEL_INFO, "connection_closed",
		    LOG_TEXT("source", addr_format_uri_host(&connection->peer.addr, host)),
		    LOG_TEXT("reason", reason));
	connection_close(connection, reason);
}

/* A peer that has connected must also begin with a whole message. */
static void time_next_message(struct connection *connection, bool one_has_ended)
{
	if (connection->peer.accepted && !connection->has_had_message)
		return;
	if (!framer_is_within_message(&connection->framer))
		connection->message_ms = NO_DEADLINE;
	else if (one_has_ended || connection->message_ms == NO_DEADLINE)
		connection->message_ms =
			connection->active_ms + connection->transports->settings.message_timeout_ms;
}

static void take_input(struct connection *connection)
{
	struct transports *transports = connection->transports;
	size_t len = read_some(connection, transports->read_buffer);
	bool one_has_ended = false;
	enum framer_result result;
	struct frame frame;

	if (!len)
		return;
	framer_add(&connection->framer, (struct span){ transports->read_buffer, len });
	explicit_bzero(transports->read_buffer, len); /* SDP may hold keys */
	while (connection->state == OPEN &&
	       (result = framer_next(&connection->framer, &frame)) != FRAMER_NEEDS_MORE) {
		if (result == FRAMER_PING) {
			connection_write(connection, span_of("\r\n"));
			continue;
		}
		one_has_ended = connection->has_had_message = true;
		transports->handler->receive(transports->owner, &frame, &connection->peer);
		if (result == FRAMER_LOST)
			drop(connection, "the end of a message cannot be found");
	}
	time_next_message(connection, one_has_ended);
}

static void become_open(struct connection *connection)
{
	connection->state = OPEN;
	time_next_message(connection, false);
}

static void finish_connecting(struct connection *connection)
{
	int err = 0;

	getsockopt(connection->fd, SOL_SOCKET, SO_ERROR, &err, &(socklen_t){ sizeof(err) });
	if (err)
		connection_close(connection, strerror(err));
	else if (connection->tls)
		connection->state = HANDSHAKING;
	else
		become_open(connection);
}

static void shake_hands(struct connection *connection)
{
	ERR_clear_error();

	int result = SSL_do_handshake(connection->tls);

	if (result == 1)
		become_open(connection);
	else
		take_tls_error(connection, result);
}

static void on_ready(struct watch *watch)
{
	struct connection *connection = CONTAINER_OF(watch, struct connection, watch);

	if (connection->state == CONNECTING)
		finish_connecting(connection);
	if (connection->state == HANDSHAKING)
		shake_hands(connection);
	if (connection->state == OPEN)
		take_input(connection);
	if (connection->state == OPEN)
		flush(connection);
	wait_on(connection);
}

static void time_out(struct connection *connection)
{
	if (connection->state == HANDSHAKING && !connection->peer.accepted)
		log_tls_failure(connection, "the handshake timed out");
	if (connection->state == OPEN || connection->peer.accepted)
		drop(connection, "no whole message within sip.tcp_message_timeout_s");
	else
		connection_close(connection, strerror(ETIMEDOUT));
}

static void on_timer(struct timer *timer)
{
	struct connection *connection = CONTAINER_OF(timer, struct connection, timer);
	const struct transports *transports = connection->transports;
	int64_t now_ms = clock_mono_ms();

	if (connection->state == CLOSED) {
		transports->handler->failed(transports->owner,
					    &(struct hop_failure){ &connection->peer,
								   connection->number,
								   connection->close_reason });
		connection_free(connection);
		return;
	}
	if (now_ms >= connection->message_ms) {
		time_out(connection);
	} else if (now_ms >= connection->send_ms) {
		drop(connection, "the peer does not read");
	} else if (now_ms >= after_silence_ms(connection, transports->settings.idle_ms)) {
		connection_close(connection, "the connection was idle");
	} else if (now_ms >= ping_time_ms(connection)) {
		connection->framer.awaits_pong = true;
		connection_write(connection, span_of("\r\n\r\n"));
	}
	connection->timer_ms = NO_DEADLINE;
	wait_on(connection);
}

struct connection *connection_new(struct transports *transports, int fd, const struct hop *peer,
				  const char *key)
{
	size_t key_size = strlen(key) + 1;
	struct connection *connection = calloc(1, sizeof(*connection) + key_size);

	if (!connection || table_add(&transports->by_peer, &connection->entry,
				     memcpy(connection->key, key, key_size)) != 0) {
		free(connection);
		close(fd);
		return NULL;
	}
	LIST_INSERT_HEAD(&transports->connections, connection, link);
	if (transports->settings.descriptors)
		transports->settings.descriptors->connections++;
	STAILQ_INIT(&connection->queue);
	connection->transports = transports;
	connection->number = ++transports->last_connection;
	connection->peer = *peer;
	connection->fd = fd;
	connection->framer.max_bytes = transports->settings.max_message_bytes;
	connection->active_ms = clock_mono_ms();
	connection->message_ms = connection->active_ms + transports->settings.message_timeout_ms;
	connection->send_ms = connection->timer_ms = NO_DEADLINE;
	socket_set(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER_BYTES);
	socket_set(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
	socket_set(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	timer_init(&connection->timer, transports->loop, on_timer);
	watch_start(&connection->watch, transports->loop, fd, on_ready);
	if (peer->accepted)
		connection->state = peer->transport == TRANSPORT_TLS ? HANDSHAKING : OPEN;
	if (peer->transport == TRANSPORT_TLS &&
	    !(connection->tls = tls_session_new(transports->tls, fd, &connection->peer)))
		connection_close(connection, "TLS cannot start");
	wait_on(connection);
	return connection;
}
