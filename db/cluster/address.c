#include "db/cluster/address.h"

#include <errno.h>
#include <ifaddrs.h>
#include <linux/rtnetlink.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "lib/base/worker.h"

#define RETRY_MS 100

struct address_watch {
	struct addr address;
	struct repl_event_queue *queue;
	_Atomic uint64_t changes;
	int netlink_fd;
	int stop_fd;
	pthread_t thread;
};

/* A trial bind would not tell: a standby sets ip_nonlocal_bind. */
static int check_address(struct address_watch *watch)
{
	bool is_here = addr_is_loopback(&watch->address);
	struct ifaddrs *all;

	if (getifaddrs(&all) != 0)
		return errno;
	for (const struct ifaddrs *one = all; one && !is_here; one = one->ifa_next) {
		struct addr address;

		is_here = one->ifa_addr && addr_from_sockaddr(&address, one->ifa_addr) == 0 &&
			  addr_same_host(&address, &watch->address);
	}
	freeifaddrs(all);
	if (is_here != (watch->changes % 2 == 1)) {
		watch->changes++;
		repl_event_notify(watch->queue);
	}
	return 0;
}

static void *run(void *argument)
{
	struct address_watch *watch = argument;
	struct pollfd fds[] = { { watch->stop_fd, POLLIN, 0 }, { watch->netlink_fd, POLLIN, 0 } };
	int timeout_ms = -1;
	char ignored;

	while (poll(fds, ARRAY_LEN(fds), timeout_ms) < 0 || !fds[0].revents) {
		while (recv(watch->netlink_fd, &ignored, 1, MSG_DONTWAIT) > 0)
			continue;
		timeout_ms = check_address(watch) == 0 ? -1 : RETRY_MS;
	}
	return NULL;
}

static void watch_free(struct address_watch *watch)
{
	if (watch->netlink_fd >= 0)
		close(watch->netlink_fd);
	if (watch->stop_fd >= 0)
		close(watch->stop_fd);
	free(watch);
}

int address_watch_start(struct address_watch **watchp, const struct addr *address,
			struct repl_event_queue *queue)
{
	struct sockaddr_nl groups = { .nl_family = AF_NETLINK,
				      .nl_groups = RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR };
	struct address_watch *watch = calloc(1, sizeof(*watch));
	int err;

	if (!watch)
		return ENOMEM;
	watch->address = *address;
	watch->queue = queue;
	watch->stop_fd = eventfd(0, EFD_CLOEXEC);
	watch->netlink_fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
	if (watch->stop_fd < 0 || watch->netlink_fd < 0 ||
	    bind(watch->netlink_fd, (struct sockaddr *)&groups, sizeof(groups)) != 0)
		err = errno;
	else if ((err = check_address(watch)) == 0)
		err = thread_start(&watch->thread, "db-address", run, watch);
	if (err)
		watch_free(watch);
	else
		*watchp = watch;
	return err;
}

void address_watch_stop(struct address_watch *watch)
{
	if (!watch)
		return;
	eventfd_write(watch->stop_fd, 1);
	pthread_join(watch->thread, NULL);
	watch_free(watch);
}

uint64_t address_watch_changes(const struct address_watch *watch)
{
	return watch->changes;
}
