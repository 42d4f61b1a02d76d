/*
 * While requests queue at a UDP socket, takes from the head of the queue what would be refused
 * anyway, before the library reads it and for about half the cost: new calls in an overload, and
 * the excess of a sender that floods. Whatever is in doubt stays in the queue.
 */
#include <errno.h>
#include <sys/socket.h>

#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/sip/glance.h"
#include "server/sip/private.h"

#define DATAGRAM_MAX 8192
#define SHED_AT_ONCE 32 /* timers, mail and connections wait for no more than these */
#define RECEIVE_TRIES 4
#define TURNS_BETWEEN_LOOKS 64
#define QUEUE_MS 5
#define QUEUE_PERCENT 10
#define WATCH_MS 1000 /* after the last sign of a queue or a flood */

/* The ACK of a response that had no transaction. */
static bool is_idle_ack(const sip_t *ack)
{
	char tag[STATELESS_TAG_SIZE];

	return su_strmatch(ack->sip_to->a_tag, stateless_tag(tag, ack));
}

static bool is_part_of_work_taken(struct stack *stack, const struct message *request)
{
	if (nta_incoming_find(stack->agent, request->sip, request->sip->sip_via))
		return true;
	if (message_method(request) == METHOD_BYE)
		return dialogs_know_sender(stack, request);
	return message_method(request) == METHOD_INVITE && dialogs_have_twin(stack, request);
}

static uint64_t hash_host(const struct addr *addr)
{
	char text[ADDR_TEXT_SIZE];

	addr_format_host(addr, text);
	return hash_bytes(0, text, strlen(text));
}

/* A claim to be some user counts only together with the place that it comes from. */
static uint64_t hash_sender(const struct glance *glance, const struct message *request)
{
	const struct addr *source = &request->source.addr;

	return hash_number(
		glance_hash_user(glance, hash_number(hash_host(source), addr_port(source))),
		message_method(request));
}

/* Leaves the 503, if one is due, in `refusal` and its target in *peer. */
static bool sheds_request(struct stack *stack, struct glance *glance, su_home_t *home,
			  struct buf *refusal, struct addr *peer)
{
	const struct message request = { .sip = &glance->sip,
					 .source = { .transport = TRANSPORT_UDP, .addr = *peer } };
	struct content content = { 0 };

	if (message_method(&request) == METHOD_ACK)
		return is_idle_ack(request.sip);
	if (is_part_of_work_taken(stack, &request) ||
	    !stack->handler->sheds(stack->owner, &request, hash_sender(glance, &request), &content))
		return false;
	glance_write_refusal(refusal, glance, home, &content, peer);
	content_free(&content);
	return true;
}

static bool sheds_datagram(struct stack *stack, struct span datagram, struct buf *refusal,
			   struct addr *peer)
{
	if (!stack->handler->admits(stack->owner, peer))
		return stack->handler->ignores(stack->owner, hash_host(peer));
	if (datagram.len > DATAGRAM_MAX)
		return false;

	su_home_t area[SU_HOME_AUTO_SIZE(2048)];
	su_home_t *home = su_home_auto(area, sizeof(area));
	struct glance glance = { 0 };
	bool sheds = glance_read(&glance, home, datagram) &&
		     sheds_request(stack, &glance, home, refusal, peer);

	su_home_deinit(home);
	return sheds;
}

/*
 * A socket reports an ICMP error in place of the next datagram, and keeps it in its buffer. The
 * library takes out one for each turn, so those that our refusals bring are taken out here.
 */
static ssize_t receive(int fd, char *data, size_t size, int flags, struct addr *peer,
		       bool after_refusal)
{
	ssize_t len = -1;

	for (int tries = 0; tries < RECEIVE_TRIES; tries++) {
		len = recvfrom(fd, data, size, flags | MSG_TRUNC | MSG_DONTWAIT, &peer->sa,
			       &(socklen_t){ sizeof(*peer) });
		if (len >= 0 || errno == EAGAIN)
			break;
		if (after_refusal)
			recv(fd, data, 0, MSG_ERRQUEUE | MSG_DONTWAIT);
	}
	return len;
}

/* Returns whether it took any. */
static bool shed_head_of_queue(struct stack *stack, int fd)
{
	char data[DATAGRAM_MAX];
	bool refused = false;

	for (int count = 0;; count++) {
		struct addr peer = { 0 };
		struct buf refusal = { 0 };
		ssize_t len = receive(fd, data, sizeof(data), MSG_PEEK, &peer, refused);

		if (len < 0 || count == SHED_AT_ONCE ||
		    !sheds_datagram(stack, (struct span){ data, (size_t)len }, &refusal, &peer))
			return count > 0;
		if (receive(fd, data, 0, 0, &(struct addr){ 0 }, refused) >= 0 && refusal.len &&
		    !refusal.failed) {
			sendto(fd, refusal.data, refusal.len, MSG_DONTWAIT, &peer.sa,
			       addr_len(&peer));
			refused = true;
		}
		buf_free(&refusal);
	}
}

static bool has_queue(const struct stack *stack, const struct listener *listener)
{
	struct stack_load load = listener_load(stack, listener);

	return load.delay_ms >= QUEUE_MS || load.buffer_percent >= QUEUE_PERCENT;
}

/* The library reads one datagram from a socket for each turn of its loop, and this comes first. */
static void on_turn(su_prepoll_magic_t *magic, su_root_t *root UNUSED)
{
	struct stack *stack = magic;
	bool looks = ++stack->turns % TURNS_BETWEEN_LOOKS == 0;
	bool overloaded = stack->handler->is_overloaded(stack->owner);

	for (size_t i = 0; i < stack->listener_count; i++) {
		struct listener *listener = &stack->listeners[i];
		bool watches = overloaded || listener->watched_until_ms;

		if (listener->udp_fd < 0)
			continue;
		if ((watches && shed_head_of_queue(stack, listener->udp_fd)) ||
		    (looks && has_queue(stack, listener)))
			listener->watched_until_ms = clock_mono_ms() + WATCH_MS;
		else if (looks && listener->watched_until_ms < clock_mono_ms())
			listener->watched_until_ms = 0;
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
