#include "tools/ue/offnet/peers.h"

#include <errno.h>
#include <string.h>

#include "lib/base/text.h"
#include "tools/ue/base/event.h"

static bool is_fixed(const struct peer *peer)
{
	return peer->expires_ms == NEVER;
}

static void show(enum event_type type, const struct peer *peer, const char *reason)
{
	char address[ADDR_TEXT_SIZE];
	char layer2_id[2 * DISCOVERY_LAYER2_LEN + 1] = "";

	if (!is_fixed(peer))
		text_format(layer2_id, sizeof(layer2_id), "%06x", peer->binding.layer2_id);
	event_emit(type, LOG_TEXT("user", peer->binding.user),
		   LOG_TEXT("address", addr_format_host(&peer->binding.address, address)),
		   LOG_TEXT("layer2_id", layer2_id), LOG_BOOL("fixed", is_fixed(peer)),
		   LOG_TEXT("reason", reason));
}

static void send_binding(struct peers *peers, enum discovery_type type, const struct addr *to,
			 int64_t lifetime_ms)
{
	struct discovery_msg msg = { .type = type,
				     .sender = peers->self,
				     .lifetime_ms = lifetime_ms,
				     .target_count =
					     type == DISCOVERY_REQUEST && peers->wanted[0] };

	text_copy(msg.targets[0], sizeof(msg.targets[0]), peers->wanted);
	peers->host->send(peers->user, to, &msg);
}

static void announce(struct peers *peers, int64_t now_ms)
{
	send_binding(peers, DISCOVERY_ANNOUNCEMENT, NULL, peers->settings->lifetime_ms);
	peers->announce_due_ms = now_ms + peers->settings->announce_ms;
}

static size_t index_of(const struct peers *peers, const char *user)
{
	size_t i = 0;

	while (i < peers->count && strcmp(peers->known[i].binding.user, user) != 0)
		i++;
	return i;
}

const struct peer *peers_find(const struct peers *peers, const char *user)
{
	size_t i = index_of(peers, user);

	return i < peers->count ? &peers->known[i] : NULL;
}

static void forget(struct peers *peers, size_t i, const char *reason)
{
	show(EVENT_PEER_LOST, &peers->known[i], reason);
	peers->count--;
	memmove(&peers->known[i], &peers->known[i + 1], (peers->count - i) * sizeof(struct peer));
}

int peers_add_fixed(struct peers *peers, const char *user, const struct addr *address)
{
	struct peer *peer = &peers->known[peers->count];

	if (peers->count == PEERS_MAX)
		return ENOSPC;
	*peer = (struct peer){ .binding.address = *address, .expires_ms = NEVER };
	text_copy(peer->binding.user, sizeof(peer->binding.user), user);
	peers->count++;
	return 0;
}

void peers_start(struct peers *peers, int64_t now_ms)
{
	repeat_stop(&peers->search);
	peers->announce_due_ms = peers->mode == DISCOVERY_ANNOUNCE ? now_ms : NEVER;
}

void peers_leave(struct peers *peers)
{
	if (peers->mode != DISCOVERY_OFF)
		send_binding(peers, DISCOVERY_ANNOUNCEMENT, NULL, 0);
	peers->mode = DISCOVERY_OFF;
	peers->announce_due_ms = NEVER;
	repeat_stop(&peers->search);
}

void peers_search(struct peers *peers, const char *user, int64_t now_ms)
{
	const struct settings *settings = peers->settings;

	if (peers->mode == DISCOVERY_OFF) {
		peers->host->searched(peers->user, NULL);
		return;
	}
	text_copy(peers->wanted, sizeof(peers->wanted), user);
	repeat_start(&peers->search, now_ms, settings->request_ms, settings->requests);
	send_binding(peers, DISCOVERY_REQUEST, NULL, settings->lifetime_ms);
}

bool peers_searching(const struct peers *peers)
{
	return peers->search.due_ms != NEVER;
}

void peers_list(const struct peers *peers)
{
	for (size_t i = 0; i < peers->count; i++)
		show(EVENT_PEER, &peers->known[i], NULL);
}

/* An address has one MONP port, and so one user: whoever had it before has gone. */
static void forget_others_at(struct peers *peers, const struct discovery_binding *binding)
{
	for (size_t i = peers->count; i-- > 0;) {
		const struct peer *peer = &peers->known[i];

		if (!is_fixed(peer) && strcmp(peer->binding.user, binding->user) != 0 &&
		    addr_same_host(&peer->binding.address, &binding->address))
			forget(peers, i, "replaced");
	}
}

static void learn(struct peers *peers, const struct discovery_msg *msg, int64_t now_ms)
{
	const struct discovery_binding *binding = &msg->sender;
	struct peer *peer;
	bool is_new;
	bool changed;

	forget_others_at(peers, binding);
	peer = &peers->known[index_of(peers, binding->user)];
	is_new = peer == &peers->known[peers->count];
	if (is_new ? peers->count == PEERS_MAX : is_fixed(peer))
		return;
	changed = is_new || peer->binding.layer2_id != binding->layer2_id ||
		  !addr_same_host(&peer->binding.address, &binding->address);
	*peer = (struct peer){ *binding,
			       now_ms + earlier(msg->lifetime_ms, PEERS_MAX_LIFETIME_MS) };
	peers->count += is_new;
	if (changed)
		show(is_new ? EVENT_PEER_FOUND : EVENT_PEER_CHANGED, peer, NULL);
	if (peers_searching(peers) && strcmp(peers->wanted, binding->user) == 0) {
		repeat_stop(&peers->search);
		peers->host->searched(peers->user, peer);
	}
}

static void withdraw(struct peers *peers, const struct discovery_binding *binding)
{
	size_t i = index_of(peers, binding->user);

	if (i < peers->count && !is_fixed(&peers->known[i]) &&
	    addr_same_host(&peers->known[i].binding.address, &binding->address))
		forget(peers, i, "left");
}

static bool asks_for_us(const struct peers *peers, const struct discovery_msg *msg)
{
	for (size_t i = 0; i < msg->target_count; i++) {
		if (strcmp(msg->targets[i], peers->self.user) == 0)
			return true;
	}
	return msg->type == DISCOVERY_REQUEST && msg->target_count == 0;
}

/* A binding must name the address that it came from, or it could aim our calls at a bystander. */
void peers_receive(struct peers *peers, const struct discovery_msg *msg, const struct addr *from,
		   int64_t now_ms)
{
	if (peers->mode == DISCOVERY_OFF || !addr_same_host(from, &msg->sender.address) ||
	    strcmp(msg->sender.user, peers->self.user) == 0)
		return;
	if (asks_for_us(peers, msg))
		send_binding(peers, DISCOVERY_RESPONSE, from, peers->settings->lifetime_ms);
	if (msg->lifetime_ms == 0)
		withdraw(peers, &msg->sender);
	else
		learn(peers, msg, now_ms);
}

void peers_advance(struct peers *peers, int64_t now_ms)
{
	for (size_t i = peers->count; i-- > 0;) {
		if (peers->known[i].expires_ms <= now_ms)
			forget(peers, i, "expired");
	}
	if (peers->announce_due_ms <= now_ms)
		announce(peers, now_ms);
	if (peers->search.due_ms > now_ms)
		return;
	if (repeat_again(&peers->search, now_ms))
		send_binding(peers, DISCOVERY_REQUEST, NULL, peers->settings->lifetime_ms);
	else
		peers->host->searched(peers->user, NULL);
}

int64_t peers_deadline(const struct peers *peers)
{
	int64_t due_ms = earlier(peers->announce_due_ms, peers->search.due_ms);

	for (size_t i = 0; i < peers->count; i++)
		due_ms = earlier(due_ms, peers->known[i].expires_ms);
	return due_ms;
}
