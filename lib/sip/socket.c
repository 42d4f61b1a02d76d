/* What the sockets of all transports have in common. */
#include "lib/sip/transport_private.h"

void socket_set(int fd, int level, int option, int value)
{
	setsockopt(fd, level, option, &value, sizeof(value));
}

int transport_socket(const struct transports *transports, int family, int type)
{
	int fd = socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int traffic_class = (int)transports->settings.dscp << 2;

	if (fd >= 0 && family == AF_INET6) {
		socket_set(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
		socket_set(fd, IPPROTO_IPV6, IPV6_TCLASS, traffic_class);
	} else if (fd >= 0) {
		socket_set(fd, IPPROTO_IP, IP_TOS, traffic_class);
	}
	return fd;
}
