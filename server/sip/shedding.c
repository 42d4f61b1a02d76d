/*
 * In an overload, takes new calls off the head of a UDP socket's queue and refuses them before the
 * library reads them, for about half the cost. Whatever is in doubt stays in the queue.
 */
#include <errno.h>
#include <sys/socket.h>

#include "lib/sip/glance.h"
#include "server/sip/private.h"

#define DATAGRAM_MAX 8192
#define SHED_AT_ONCE 32 /* timers, mail and connections wait for no more than these */

/* The ACK of a response that had no transaction. */
static bool is_idle_ack(const sip_t *ack)
{
	char tag[STATELESS_TAG_SIZE];

	return su_strmatch(ack->sip_to->a_tag, stateless_tag(tag, ack));
}

static bool refuse_invite(struct stack *stack, int fd, struct glance *glance, su_home_t *home,
			  struct addr peer)
{
	const struct message invite = { .sip = &glance->sip,
					.source = { .transport = TRANSPORT_UDP, .addr = peer } };
	struct content content = { 0 };
	struct buf refusal = { 0 };

	if (invite.sip->sip_to->a_tag || !stack->handler->admits(stack->owner, &peer) ||
	    nta_incoming_find(stack->agent, invite.sip, invite.sip->sip_via) ||
	    !stack->handler->sheds(stack->owner, &invite, &content))
		return false;
	glance_write_refusal(&refusal, glance, home, &content, &peer);
	if (!refusal.failed)
		sendto(fd, refusal.data, refusal.len, MSG_DONTWAIT, &peer.sa, addr_len(&peer));
	buf_free(&refusal);
	content_free(&content);
	return true;
}

static bool shed_first(struct stack *stack, int fd)
{
	char data[DATAGRAM_MAX];
	struct addr peer = { 0 };
	socklen_t peer_len = sizeof(peer);
	ssize_t len = recvfrom(fd, data, sizeof(data), MSG_PEEK | MSG_TRUNC | MSG_DONTWAIT,
			       &peer.sa, &peer_len);

	if (len <= 0 || len > DATAGRAM_MAX)
		return false;

	su_home_t area[SU_HOME_AUTO_SIZE(2048)];
	su_home_t *home = su_home_auto(area, sizeof(area));
	struct glance glance = { 0 };
	bool shed = glance_read(&glance, home, (struct span){ data, (size_t)len }) &&
		    (glance.sip.sip_cseq->cs_method == sip_method_ack
			     ? is_idle_ack(&glance.sip)
			     : refuse_invite(stack, fd, &glance, home, peer));

	su_home_deinit(home);
	if (shed)
		recv(fd, data, 0, MSG_DONTWAIT);
	return shed;
}

/* The library reads one datagram from a socket for each turn of its loop, and this comes first. */
static void on_turn(su_prepoll_magic_t *magic, su_root_t *root UNUSED)
{
	struct stack *stack = magic;

	if (!stack->handler->is_overloaded(stack->owner))
		return;
	for (size_t i = 0; i < stack->listener_count; i++) {
		int fd = stack->listeners[i].udp_fd;

		for (int count = 0; fd >= 0 && count < SHED_AT_ONCE && shed_first(stack, fd);)
			count++;
	}
}

int shedding_start(struct stack *stack)
{
	return su_root_add_prepoll(loop_root(stack->loop), on_turn, stack) == 0 ? 0 : EBUSY;
}

void shedding_stop(struct stack *stack)
{
	su_root_remove_prepoll(loop_root(stack->loop));
}
