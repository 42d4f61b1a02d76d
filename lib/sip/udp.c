/* SIP in datagrams. */
#include <errno.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <sys/ioctl.h>
#include <time.h>

#include <linux/errqueue.h>
#include <linux/sock_diag.h>
#include <linux/sockios.h>

#include "lib/base/clock.h"
#include "lib/sip/transport_private.h"

#define RECEIVE_BUFFER_BYTES (4 << 20)
#define READS_AT_ONCE 8 /* timers, mail and connections wait for no more than these */
#define SEND_TRIES 3

union control {
	struct cmsghdr aligned;
	char octets[256];
};

void udp_prepare(const struct sip_listener *listener)
{
	bool is_v6 = addr_family(&listener->bound) == AF_INET6;
	int level = is_v6 ? IPPROTO_IPV6 : IPPROTO_IP;

	socket_set(listener->fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER_BYTES);
	/* Passes over net.core.rmem_max, where the process may. */
	socket_set(listener->fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER_BYTES);
	socket_set(listener->fd, level, is_v6 ? IPV6_RECVERR : IP_RECVERR, 1);
	if (addr_is_wildcard(&listener->bound))
		socket_set(listener->fd, level, is_v6 ? IPV6_RECVPKTINFO : IP_PKTINFO, 1);
	/* The first asking makes the kernel note arrival times. */
	ioctl(listener->fd, SIOCGSTAMP, &(struct timeval){ 0 });
}

static bool find_control(struct msghdr *header, int level, int type, void *out, size_t size)
{
	for (struct cmsghdr *each = CMSG_FIRSTHDR(header); each; each = CMSG_NXTHDR(header, each)) {
		if (each->cmsg_level == level && each->cmsg_type == type &&
		    each->cmsg_len >= CMSG_LEN(size)) {
			memcpy(out, CMSG_DATA(each), size);
			return true;
		}
	}
	return false;
}

/* RFC 3261 18.4. After "fragmentation needed" the kernel knows better, and a repeat arrives. */
static bool is_lasting(const struct sock_extended_err *error)
{
	bool is_v6 = error->ee_origin == SO_EE_ORIGIN_ICMP6;

	return error->ee_errno != EMSGSIZE &&
	       error->ee_type != (is_v6 ? ICMP6_TIME_EXCEEDED : ICMP_TIME_EXCEEDED);
}

/* Returns false when none is left. */
static bool take_icmp_error(const struct sip_listener *listener)
{
	const struct transports *transports = listener->transports;
	struct hop hop = { .transport = TRANSPORT_UDP };
	struct sock_extended_err error;
	union control control;
	struct msghdr header = { .msg_name = &hop.addr,
				 .msg_namelen = sizeof(hop.addr),
				 .msg_control = &control,
				 .msg_controllen = sizeof(control) };

	if (recvmsg(listener->fd, &header, MSG_ERRQUEUE) < 0)
		return false;
	if ((find_control(&header, IPPROTO_IP, IP_RECVERR, &error, sizeof(error)) ||
	     find_control(&header, IPPROTO_IPV6, IPV6_RECVERR, &error, sizeof(error))) &&
	    is_lasting(&error))
		transports->handler->failed(
			transports->owner,
			&(struct hop_failure){ .hop = &hop,
					       .reason = strerror((int)error.ee_errno) });
	return true;
}

static void note_destination(struct msghdr *header, struct addr *local)
{
	struct in_pktinfo v4;
	struct in6_pktinfo v6;

	if (find_control(header, IPPROTO_IP, IP_PKTINFO, &v4, sizeof(v4)))
		local->v4.sin_addr = v4.ipi_spec_dst;
	else if (find_control(header, IPPROTO_IPV6, IPV6_PKTINFO, &v6, sizeof(v6)))
		local->v6.sin6_addr = v6.ipi6_addr;
}

/* Returns 0 or an errno value. */
static int take_datagram(const struct sip_listener *listener)
{
	struct transports *transports = listener->transports;
	const struct transport_handler *handler = transports->handler;
	struct hop source = { .transport = TRANSPORT_UDP, .local = listener->bound };
	union control control;
	struct frame frame;
	struct msghdr header = {
		.msg_name = &source.addr,
		.msg_namelen = sizeof(source.addr),
		.msg_iov = &(struct iovec){ transports->read_buffer, READ_BUFFER_BYTES },
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen = sizeof(control),
	};
	ssize_t len = recvmsg(listener->fd, &header, 0);

	if (len < 0)
		return errno;

	struct span datagram = { transports->read_buffer, (size_t)len };

	note_destination(&header, &source.local);
	if (!handler->intercepts(transports->owner, datagram, &source) &&
	    frame_datagram(&frame, datagram, transports->settings.max_message_bytes))
		handler->receive(transports->owner, &frame, &source);
	explicit_bzero(transports->read_buffer, datagram.len); /* SDP may hold keys */
	return 0;
}

/* The socket reports an ICMP error in place of a datagram, or else wakes us with nothing to read.
 */
void udp_on_readable(struct watch *watch)
{
	const struct sip_listener *listener = CONTAINER_OF(watch, struct sip_listener, watch);

	for (int count = 0; count < READS_AT_ONCE; count++) {
		int err = take_datagram(listener);

		if (err == EAGAIN && count > 0)
			return;
		while (err && take_icmp_error(listener))
			;
		if (err == EAGAIN)
			return;
	}
}

static void add_control(struct msghdr *header, int level, int type, const void *data, size_t size)
{
	struct cmsghdr *first = header->msg_control;

	*first = (struct cmsghdr){ .cmsg_len = CMSG_LEN(size),
				   .cmsg_level = level,
				   .cmsg_type = type };
	memcpy(CMSG_DATA(first), data, size);
	header->msg_controllen = CMSG_SPACE(size);
}

/* RFC 3581 4: from the address that the peer has sent to, which the kernel might not choose. */
static void choose_source(struct msghdr *header, const struct addr *local)
{
	if (addr_family(local) == AF_INET)
		add_control(header, IPPROTO_IP, IP_PKTINFO,
			    &(struct in_pktinfo){ .ipi_spec_dst = local->v4.sin_addr },
			    sizeof(struct in_pktinfo));
	else if (addr_family(local) == AF_INET6)
		add_control(header, IPPROTO_IPV6, IPV6_PKTINFO,
			    &(struct in6_pktinfo){ .ipi6_addr = local->v6.sin6_addr },
			    sizeof(struct in6_pktinfo));
}

int udp_send(const struct sip_listener *listener, const struct hop *hop, struct span text)
{
	union control control = { .octets = { 0 } };
	struct msghdr header = { .msg_name = (void *)&hop->addr,
				 .msg_namelen = addr_len(&hop->addr),
				 .msg_iov = &(struct iovec){ (void *)text.data, text.len },
				 .msg_iovlen = 1,
				 .msg_control = &control };

	if (addr_is_wildcard(&listener->bound))
		choose_source(&header, &hop->local);
	/* A failure may be the ICMP error of an earlier datagram. A full queue is only a loss. */
	for (int tries = 0; tries < SEND_TRIES; tries++) {
		if (sendmsg(listener->fd, &header, 0) >= 0 || errno == EAGAIN || errno == ENOBUFS)
			return 0;
	}
	return errno;
}

struct udp_queue udp_queue(const struct sip_listener *listener)
{
	uint32_t memory[SK_MEMINFO_VARS] = { 0 };
	struct udp_queue queue = { 0 };
	struct timeval arrived;

	if (getsockopt(listener->fd, SOL_SOCKET, SO_MEMINFO, memory,
		       &(socklen_t){ sizeof(memory) }) ||
	    !memory[SK_MEMINFO_RMEM_ALLOC])
		return queue;
	queue.buffer_percent = (unsigned)(100 * (uint64_t)memory[SK_MEMINFO_RMEM_ALLOC] /
					  memory[SK_MEMINFO_RCVBUF]);
	if (ioctl(listener->fd, SIOCGSTAMP, &arrived) == 0)
		queue.delay_ms = clock_wall_ms() - (arrived.tv_sec * 1000 + arrived.tv_usec / 1000);
	return queue;
}
