/* Accepts and opens connections, and finds the one that leads to a hop. */
#include <errno.h>
#include <poll.h>
#include <unistd.h>

#include "lib/base/descriptor_budget.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/sip/connection.h"

#define KEY_SIZE (HOP_TEXT_SIZE + HOP_NAME_SIZE + 1)
#define ACCEPT_PAUSE_MS 100

/* A TLS connection of ours serves only the name that its peer has proved. */
static const char *key_of(char key[KEY_SIZE], const struct hop *hop, bool accepted)
{
	size_t len = strlen(hop_format(hop, key));

	if (accepted || hop->transport == TRANSPORT_TLS)
		text_format(key + len, KEY_SIZE - len, " %s", accepted ? "<" : hop->name);
	return key;
}

static struct connection *find_opened(const struct transports *transports, const struct hop *hop,
				      bool accepted)
{
	char key[KEY_SIZE];
	struct table_entry *entry = table_find(&transports->by_peer, key_of(key, hop, accepted));

	return entry ? CONTAINER_OF(entry, struct connection, entry) : NULL;
}

/*
 * A peer that connects from its listening port may have one in each direction. An accepted TLS
 * connection has proved no name, so it serves only a hop that was learnt from it.
 */
static struct connection *find(const struct transports *transports, const struct hop *hop)
{
	struct connection *connection = find_opened(transports, hop, hop->accepted);

	if (connection || (hop->transport == TRANSPORT_TLS && !hop->accepted))
		return connection;
	return find_opened(transports, hop, !hop->accepted);
}

bool transports_is_connected(const struct transports *transports, const struct hop *hop)
{
	const struct connection *connection = find(transports, hop);

	return connection && connection->state == OPEN;
}

bool transports_is_open(const struct transports *transports, const struct hop *hop)
{
	const struct connection *connection = find(transports, hop);

	return connection &&
	       poll(&(struct pollfd){ .fd = connection->fd, .events = POLLRDHUP }, 1, 0) <= 0;
}

void connections_free(struct transports *transports)
{
	for (struct connection *each = LIST_FIRST(&transports->connections), *next; each;
	     each = next) {
		next = LIST_NEXT(each, link);
		connection_free(each);
	}
}

static struct connection *add(struct transports *transports, int fd, const struct hop *peer)
{
	char key[KEY_SIZE];

	return connection_new(transports, fd, peer, key_of(key, peer, peer->accepted));
}

static void log_too_many(void)
{
	log_limited(LEVEL_WARNING, "connection_closed",
		    LOG_TEXT("reason", "too many connections for the descriptor limit"));
}

void connections_on_acceptable(struct watch *watch)
{
	struct sip_listener *listener = CONTAINER_OF(watch, struct sip_listener, watch);
	struct transports *transports = listener->transports;
	struct hop peer = { .transport = listener->transport,
			    .local = listener->bound,
			    .accepted = true };
	int fd = accept4(listener->fd, &peer.addr.sa, &(socklen_t){ sizeof(peer.addr) },
			 SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd < 0 && (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM)) {
		log_too_many();
		watch_want(watch, false, false);
		timer_start(&listener->pause, ACCEPT_PAUSE_MS);
	}
	if (fd < 0)
		return;

	const struct descriptor_budget *budget = transports->settings.descriptors;
	struct connection *former = find_opened(transports, &peer, true);

	if (former)
		connection_close(former, "the peer has connected anew");
	if (!budget || descriptor_budget_admits_connection(budget)) {
		add(transports, fd, &peer);
	} else {
		log_too_many();
		close(fd);
	}
}

/* From the listener's host, which is the one that the peer trusts. */
static int connect_to(struct connection **connectionp, const struct sip_listener *listener,
		      const struct hop *peer)
{
	int fd = transport_socket(listener->transports, addr_family(&peer->addr), SOCK_STREAM);
	struct addr source = listener->bound;

	if (fd < 0)
		return errno;
	addr_set_port(&source, 0);
	socket_set(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
	if (bind(fd, &source.sa, addr_len(&source)) != 0 ||
	    (connect(fd, &peer->addr.sa, addr_len(&peer->addr)) != 0 && errno != EINPROGRESS)) {
		int err = errno;

		close(fd);
		return err;
	}
	*connectionp = add(listener->transports, fd, peer);
	return *connectionp ? 0 : ENOMEM;
}

int connections_send(const struct sip_listener *listener, const struct hop *hop, struct span text,
		     uint64_t *number)
{
	struct connection *connection = find(listener->transports, hop);

	if (!connection) {
		struct hop peer = *hop;

		peer.accepted = false;

		int err = connect_to(&connection, listener, &peer);

		if (!connection)
			return err;
	}
	*number = connection->number;
	return connection_write(connection, text);
}
