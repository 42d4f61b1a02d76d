#include "server/config/addresses.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static bool listens_on(const struct config *config, uint16_t port)
{
	for (size_t i = 0; i < config->sip.listen.count; i++) {
		if (addr_port(&config->sip.listen.items[i].addr) == port)
			return true;
	}
	return addr_is_set(&config->metrics.listen) && addr_port(&config->metrics.listen) == port;
}

static int try_address(const char *key, struct addr addr, int type, const struct config *running,
		       struct buf *error)
{
	char text[ADDR_TEXT_SIZE];
	int fd = socket(addr_family(&addr), type | SOCK_CLOEXEC, 0);
	int err = 0;

	if (listens_on(running, addr_port(&addr)))
		addr_set_port(&addr, 0);
	/* Connections in TIME-WAIT are no obstacle. */
	if (fd >= 0 && type == SOCK_STREAM)
		setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int));
	if (fd < 0 || bind(fd, &addr.sa, addr_len(&addr)) != 0) {
		err = errno;
		buf_printf(error, "%s: %s: cannot use %s: %s", running->path, key,
			   (addr_port(&addr) ? addr_format : addr_format_host)(&addr, text),
			   strerror(err));
	}
	if (fd >= 0)
		close(fd);
	return err;
}

int config_try_addresses(const struct config *next, const struct config *running, struct buf *error)
{
	int err = 0;

	for (size_t i = 0; !err && i < next->sip.listen.count; i++) {
		const struct config_listener *listener = &next->sip.listen.items[i];

		err = try_address("sip.listen", listener->addr,
				  listener->transport == TRANSPORT_UDP ? SOCK_DGRAM : SOCK_STREAM,
				  running, error);
	}
	for (size_t i = 0; !err && i < next->media.address.count; i++)
		err = try_address("media.address", next->media.address.items[i], SOCK_DGRAM,
				  running, error);
	if (!err && addr_is_set(&next->metrics.listen))
		err = try_address("metrics.listen", next->metrics.listen, SOCK_STREAM, running,
				  error);
	return err;
}
