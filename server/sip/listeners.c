/* The sockets that SIP arrives on, and the choice of one to send from. */
#include <errno.h>
#include <fcntl.h>
#include <linux/sock_diag.h>
#include <linux/sockios.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <sofia-sip/tport_tag.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "server/sip/private.h"

#define UDP_RECEIVE_BUFFER_BYTES (4 << 20)
#define TCP_QUEUE_MESSAGES 1000 /* the most that the library allows */
#define TLS_CHAIN_DEPTH 8

/* The library has no call that gives a listener's descriptor, so predict it and check. */
static int next_descriptor(void)
{
	int fd = open("/", O_PATH | O_CLOEXEC);

	if (fd >= 0)
		close(fd);
	return fd;
}

static int take_udp_socket(const struct addr *bound, int first_fd)
{
	for (int fd = first_fd; fd < first_fd + 16; fd++) {
		struct addr local = { 0 };
		socklen_t len = sizeof(local);

		if (getsockname(fd, &local.sa, &len) != 0 || !addr_equal(&local, bound))
			continue;
		/* Passes over net.core.rmem_max, where the process may. */
		setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){ UDP_RECEIVE_BUFFER_BYTES },
			   sizeof(int));
		/* The first asking makes the kernel note arrival times. */
		ioctl(fd, SIOCGSTAMP, &(struct timeval){ 0 });
		return fd;
	}
	return -1;
}

static int open_listener(struct stack *stack, struct listener *listener,
			 const struct config_sip *config, const char *tls_folder)
{
	bool is_tls = listener->transport == TRANSPORT_TLS;
	unsigned verify = TPTLS_VERIFY_SUBJECTS_OUT |
			  (config->tls.require_client_certificate ? TPTLS_VERIFY_IN : 0);
	char advertised[ADDR_TEXT_SIZE];
	char bound[ADDR_TEXT_SIZE];
	char url[3 * ADDR_TEXT_SIZE];
	int first_fd = next_descriptor();

	text_format(url, sizeof(url), "%s:%s;maddr=%s;transport=%s", is_tls ? "sips" : "sip",
		    addr_format(&listener->advertised, advertised),
		    addr_format_uri_host(&listener->bound, bound),
		    transport_names[listener->transport]);
	if (nta_agent_add_tport(
		    stack->agent, URL_STRING_MAKE(url), TPTAG_IDENT(listener->ident),
		    TPTAG_UDP_RMEM(UDP_RECEIVE_BUFFER_BYTES), TPTAG_STUN_SERVER(0),
		    TPTAG_TOS((int)config->dscp << 2), TPTAG_IDLE((unsigned)config->tcp_idle_ms),
		    TPTAG_PONG2PING(1), TPTAG_QUEUESIZE(TCP_QUEUE_MESSAGES),
		    TAG_IF(is_tls, TPTAG_CERTIFICATE(tls_folder)), TPTAG_TLS_VERIFY_POLICY(verify),
		    TPTAG_TLS_VERIFY_DEPTH(TLS_CHAIN_DEPTH), TAG_END()) < 0)
		return errno ? errno : EINVAL;
	if (listener->transport == TRANSPORT_UDP)
		listener->udp_fd = take_udp_socket(&listener->bound, first_fd);
	return 0;
}

static void describe_listener(struct listener *listener, const struct config_listener *wanted,
			      const struct config_sip *config)
{
	const struct addr *advertised =
		addr_list_find(&config->advertised_address, addr_family(&wanted->addr));

	listener->transport = wanted->transport;
	listener->bound = wanted->addr;
	listener->advertised = advertised ? *advertised : wanted->addr;
	listener->udp_fd = -1;
	addr_set_port(&listener->advertised, addr_port(&wanted->addr));
	addr_format_host(&wanted->addr, listener->ident);
}

int listeners_open(struct stack *stack, const struct config_sip *config, struct buf *error)
{
	char tls_folder[TLS_FOLDER_SIZE] = "";
	int err = 0;

	stack->listeners = calloc(config->listen.count, sizeof(*stack->listeners));
	if (!stack->listeners)
		return ENOMEM;
	if (config->tls.certificate)
		err = tls_folder_make(tls_folder, &config->tls, error);
	for (size_t i = 0; !err && i < config->listen.count; i++) {
		struct listener *listener = &stack->listeners[stack->listener_count++];
		char text[ADDR_TEXT_SIZE];

		describe_listener(listener, &config->listen.items[i], config);
		err = open_listener(stack, listener, config, tls_folder);
		if (err)
			buf_printf(
				error,
				"sip.listen[%zu]: cannot listen on %s:%s: %s; expected an address "
				"of this machine and a free port",
				i, transport_names[listener->transport],
				addr_format(&listener->bound, text), strerror(err));
	}
	tls_folder_remove(tls_folder);
	return err;
}

static unsigned shared_prefix_bits(const struct addr *a, const struct addr *b)
{
	struct addr_range range = { *a, addr_family(a) == AF_INET6 ? 128 : 32 };

	while (range.prefix_bits > 0 && !addr_range_contains(&range, b))
		range.prefix_bits--;
	return range.prefix_bits;
}

/* On a machine with several networks, the listener whose address is nearest to the peer's. */
static const struct listener *listener_for(const struct stack *stack, const struct hop *peer)
{
	const struct listener *best = NULL;

	for (size_t i = 0; i < stack->listener_count; i++) {
		const struct listener *listener = &stack->listeners[i];

		if (listener->transport != peer->transport ||
		    addr_family(&listener->bound) != addr_family(&peer->addr))
			continue;
		if (!best || shared_prefix_bits(&listener->bound, &peer->addr) >
				     shared_prefix_bits(&best->bound, &peer->addr))
			best = listener;
	}
	return best;
}

bool stack_reaches(const struct stack *stack, const struct hop *hop)
{
	return listener_for(stack, hop) != NULL;
}

const char *stack_contact(const struct stack *stack, const struct hop *peer,
			  char out[STACK_CONTACT_SIZE])
{
	const struct listener *listener = listener_for(stack, peer);
	char text[ADDR_TEXT_SIZE];

	if (!listener)
		listener = &stack->listeners[0];
	text_format(out, STACK_CONTACT_SIZE, "%s;transport=%s",
		    addr_format(&listener->advertised, text), transport_names[listener->transport]);
	return out;
}

bool stack_is_own_host(const struct stack *stack, const char *host)
{
	struct addr addr;

	if (addr_parse_host(&addr, host, 0) != 0)
		return false;
	for (size_t i = 0; i < stack->listener_count; i++) {
		if (addr_same_host(&addr, &stack->listeners[i].bound) ||
		    addr_same_host(&addr, &stack->listeners[i].advertised))
			return true;
	}
	return false;
}

bool stack_is_listener(const struct stack *stack, const struct addr *addr)
{
	for (size_t i = 0; i < stack->listener_count; i++) {
		const struct listener *listener = &stack->listeners[i];

		if (addr_equal(addr, &listener->bound) || addr_equal(addr, &listener->advertised))
			return true;
	}
	return false;
}

/* The kernel keeps the arrival time of the datagram that was read last. */
struct stack_load listener_load(const struct stack *stack, const struct listener *listener)
{
	int fd = listener ? listener->udp_fd : -1;
	struct stack_load load = { 0 };
	uint32_t memory[SK_MEMINFO_VARS] = { 0 };
	socklen_t len = sizeof(memory);
	usize_t incoming = 0;
	usize_t outgoing = 0;
	struct timeval arrived;

	nta_agent_get_stats(stack->agent, NTATAG_S_IRQ_HASH_USED_REF(incoming),
			    NTATAG_S_ORQ_HASH_USED_REF(outgoing), TAG_END());
	load.transactions = (size_t)incoming + outgoing;
	if (fd < 0 || getsockopt(fd, SOL_SOCKET, SO_MEMINFO, memory, &len) != 0 ||
	    !memory[SK_MEMINFO_RMEM_ALLOC])
		return load;
	load.buffer_percent = (unsigned)(100 * (uint64_t)memory[SK_MEMINFO_RMEM_ALLOC] /
					 memory[SK_MEMINFO_RCVBUF]);
	if (ioctl(fd, SIOCGSTAMP, &arrived) == 0)
		load.delay_ms = clock_wall_ms() - (arrived.tv_sec * 1000 + arrived.tv_usec / 1000);
	return load;
}

struct stack_load stack_load(const struct stack *stack, const struct hop *source)
{
	return listener_load(stack, listener_for(stack, source));
}

tport_t *stack_transport(const struct stack *stack, const struct hop *hop)
{
	const struct listener *listener = listener_for(stack, hop);
	char host[ADDR_TEXT_SIZE];
	char port[8];

	if (!listener)
		return NULL;
	addr_format_uri_host(&hop->addr, host);
	text_format(port, sizeof(port), "%u", addr_port(&hop->addr));
	return tport_by_name(nta_agent_tports(stack->agent),
			     &(tp_name_t){ .tpn_proto = transport_names[hop->transport],
					   .tpn_canon = host,
					   .tpn_host = host,
					   .tpn_port = port,
					   .tpn_ident = listener->ident });
}

nta_outgoing_t *stack_send(struct stack *stack, msg_t *msg, const struct hop *hop,
			   nta_response_f *callback, void *owner, tag_type_t tag, tag_value_t value)
{
	const struct listener *listener = listener_for(stack, hop);
	nta_outgoing_t *transaction = NULL;
	char host[ADDR_TEXT_SIZE];
	char url[HOP_NAME_SIZE + 2 * ADDR_TEXT_SIZE];

	/* The library connects to maddr, and checks a certificate against the host. */
	addr_format_uri_host(&hop->addr, host);
	text_format(url, sizeof(url), "sip:%s:%u;maddr=%s;transport=%s",
		    hop->name[0] ? hop->name : host, addr_port(&hop->addr), host,
		    transport_names[hop->transport]);
	if (msg && listener)
		transaction = nta_outgoing_mcreate(
			stack->agent, callback, owner, URL_STRING_MAKE(url), msg,
			TPTAG_IDENT(listener->ident), tag, value, TAG_END());
	if (!transaction)
		msg_destroy(msg);
	return transaction;
}
