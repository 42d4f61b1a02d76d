/* Off-network: gives the call and discovery machines their sockets, clock and media. */
#include "tools/ue/offnet/offnet.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "tools/ue/base/event.h"
#include "tools/ue/base/udp.h"
#include "tools/ue/media/media.h"
#include "tools/ue/offnet/calls.h"
#include "tools/ue/offnet/peers.h"
#include "tools/ue/offnet/rights.h"

struct offnet {
	struct network network;
	struct handset *handset;
	struct udp monp;
	struct udp discovery; /* sends, and takes responses */
	struct udp group;
	struct timer timer;
	struct monp_calls calls;
	struct peers peers;

	enum {
		SEARCH_NONE,
		SEARCH_FOR_CALL,
		SEARCH_FOR_WHO
	} search;
	struct call_request wanted; /* SEARCH_FOR_CALL */
	bool announced_ready;
	bool leaving;
	uint64_t malformed;
	uint8_t datagram[UDP_DATAGRAM_MAX];
};

static struct offnet *offnet_of(struct network *network)
{
	return CONTAINER_OF(network, struct offnet, network);
}

/* After every event. Passes a command's result through. */
static const char *settle(struct offnet *offnet, const char *result)
{
	timer_start_at(&offnet->timer, earlier(monp_calls_deadline(&offnet->calls),
					       peers_deadline(&offnet->peers)));
	if (offnet->leaving && !monp_calls_releasing(&offnet->calls))
		loop_stop(offnet->handset->loop);
	return result;
}

static void on_media_received(void *user)
{
	struct offnet *offnet = user;

	monp_calls_speech(&offnet->calls, clock_mono_ms());
	settle(offnet, NULL);
}

static void on_media_inactive(void *user)
{
	struct offnet *offnet = user;

	settle(offnet, monp_calls_release(&offnet->calls, MONP_CAUSE_INACTIVITY, clock_mono_ms()));
}

static const struct media_host media_host = { .received = on_media_received,
					      .inactive = on_media_inactive };

static void send_written(const struct udp *udp, const struct addr *to, struct buf *datagram)
{
	if (!datagram->failed)
		udp_send_to(udp, to, datagram->data, datagram->len);
	buf_free(datagram);
}

static void send_monp(void *user, const struct addr *to, const struct monp_msg *msg)
{
	struct offnet *offnet = user;
	struct buf datagram = { 0 };

	monp_write(&datagram, msg);
	send_written(&offnet->monp, to, &datagram);
}

static int take_offer(void *user, struct monp_call *call, const char *sdp, size_t len)
{
	struct offnet *offnet = user;
	struct ue_media *media;
	int err = media_new(&media, offnet->handset, call->request.peer, &call->address,
			    &media_host, offnet);

	if (err)
		return err;
	if ((err = media_answer(media, sdp, len, &call->sdp)) != 0) {
		media_free(media);
		return err == EPERM ? EACCES : err;
	}
	call->media = media;
	return 0;
}

static int take_answer(void *user UNUSED, struct monp_call *call, const char *sdp, size_t len)
{
	return media_take_answer(call->media, sdp, len);
}

static void on_accepted(void *user UNUSED, struct monp_call *call)
{
	media_listen(call->media);
}

static void on_established(void *user UNUSED, struct monp_call *call)
{
	media_start(call->media, call->request.floor_control,
		    call->outgoing ? FLOOR_START_GRANTED : FLOOR_START_LISTENING, call->emergency);
	if (call->request.listen && call->request.floor_control)
		media_release(call->media);
}

static void on_emergency_changed(void *user UNUSED, struct monp_call *call, bool upgraded)
{
	media_set_emergency(call->media, call->emergency);
	if (upgraded)
		media_upgrade(call->media, FLOOR_UPGRADE_ACCEPTED);
}

static void on_ended(void *user UNUSED, struct monp_call *call, const struct call_end *end)
{
	media_end(call->media, end);
	call->media = NULL;
}

static void fail_call(const struct call_request *request, const char *reason)
{
	call_show_failed(request->peer, &(struct call_end){ .reason = reason });
}

/* The floor line is always offered: a peer that does not know our indication needs it. */
static void place_call(struct offnet *offnet, const struct call_request *request,
		       const struct addr *address)
{
	struct ue_media *media = NULL;
	struct buf offer = { 0 };
	int err = media_new(&media, offnet->handset, request->peer, address, &media_host, offnet);

	if (!err)
		err = media_offer(media, true, false, &offer);
	if (!err) {
		monp_calls_place(&offnet->calls, request, address, &offer, media, clock_mono_ms());
		return;
	}
	media_free(media);
	buf_free(&offer);
	fail_call(request, media_problem(err));
}

static void show_who(struct offnet *offnet)
{
	const struct monp_call *call = monp_calls_current(&offnet->calls);

	peers_list(&offnet->peers);
	event_emit(EVENT_WHO, LOG_TEXT("id", offnet->handset->options->id),
		   LOG_TEXT("peer", call ? call->request.peer : NULL),
		   LOG_INT("peers", offnet->peers.count), LOG_INT("malformed", offnet->malformed));
}

static void on_searched(void *user, const struct peer *found)
{
	struct offnet *offnet = user;
	int search = offnet->search;

	offnet->search = SEARCH_NONE;
	if (search == SEARCH_FOR_WHO)
		show_who(offnet);
	else if (search == SEARCH_FOR_CALL && !found)
		fail_call(&offnet->wanted, "not found nearby");
	else if (search == SEARCH_FOR_CALL && monp_calls_current(&offnet->calls))
		fail_call(&offnet->wanted, CALL_UNDER_WAY);
	else if (search == SEARCH_FOR_CALL)
		place_call(offnet, &offnet->wanted, &found->binding.address);
}

static void send_discovery(void *user, const struct addr *to, const struct discovery_msg *msg)
{
	struct offnet *offnet = user;
	struct buf datagram = { 0 };

	discovery_write(&datagram, msg);
	send_written(&offnet->discovery, to ? to : &offnet->handset->options->discovery_group,
		     &datagram);
}

static void on_monp(struct watch *watch)
{
	struct offnet *offnet = CONTAINER_OF(watch, struct offnet, monp.watch);
	struct monp_msg msg;
	struct addr from;
	ssize_t len = udp_receive(&offnet->monp, offnet->datagram, UDP_DATAGRAM_MAX, &from);
	int err = len < 0 ? EAGAIN : monp_parse(&msg, offnet->datagram, len);

	offnet->malformed += err == EBADMSG;
	if (err || (offnet->leaving && msg.type == MONP_SETUP_REQUEST))
		return;
	monp_calls_receive(&offnet->calls, &msg, &from, clock_mono_ms());
	settle(offnet, NULL);
}

static void read_discovery(struct offnet *offnet, const struct udp *udp)
{
	struct discovery_msg msg;
	struct addr from;
	ssize_t len = udp_receive(udp, offnet->datagram, UDP_DATAGRAM_MAX, &from);
	int err = len < 0 ? EAGAIN : discovery_parse(&msg, offnet->datagram, len);

	offnet->malformed += err == EBADMSG;
	if (err)
		return;
	peers_receive(&offnet->peers, &msg, &from, clock_mono_ms());
	settle(offnet, NULL);
}

static void on_response(struct watch *watch)
{
	struct offnet *offnet = CONTAINER_OF(watch, struct offnet, discovery.watch);

	read_discovery(offnet, &offnet->discovery);
}

static void on_multicast(struct watch *watch)
{
	struct offnet *offnet = CONTAINER_OF(watch, struct offnet, group.watch);

	read_discovery(offnet, &offnet->group);
}

static void on_timer(struct timer *timer)
{
	struct offnet *offnet = CONTAINER_OF(timer, struct offnet, timer);
	char address[ADDR_TEXT_SIZE];

	if (!offnet->announced_ready)
		event_emit(EVENT_READY, LOG_TEXT("id", offnet->handset->options->id),
			   LOG_TEXT("address", addr_format(&offnet->monp.local, address)));
	offnet->announced_ready = true;
	monp_calls_advance(&offnet->calls, clock_mono_ms());
	peers_advance(&offnet->peers, clock_mono_ms());
	settle(offnet, NULL);
}

static const char *call(struct network *network, const struct call_request *asked)
{
	struct offnet *offnet = offnet_of(network);
	struct call_request request = *asked;
	const struct peer *peer = peers_find(&offnet->peers, request.peer);
	const char *refusal = rights_to_call(offnet->handset->profile, &request);

	if (monp_calls_current(&offnet->calls) || offnet->search == SEARCH_FOR_CALL)
		return CALL_UNDER_WAY;
	if (request.alert)
		return NO_ALERT_OFF_NETWORK;
	if (strcmp(request.peer, offnet->handset->options->id) == 0)
		refusal = "that is you";
	if (refusal) {
		fail_call(&request, refusal);
		return NULL;
	}
	call_show_outgoing(&request);
	if (peer) {
		place_call(offnet, &request, &peer->binding.address);
	} else {
		if (offnet->search == SEARCH_FOR_WHO)
			show_who(offnet);
		offnet->search = SEARCH_FOR_CALL;
		offnet->wanted = request;
		peers_search(&offnet->peers, request.peer, clock_mono_ms());
	}
	return settle(offnet, NULL);
}

static const char *answer(struct network *network)
{
	struct offnet *offnet = offnet_of(network);

	return settle(offnet, monp_calls_answer(&offnet->calls, clock_mono_ms()));
}

/* A REJECT always has a reason. */
static const char *reject(struct network *network, bool disclose UNUSED)
{
	struct offnet *offnet = offnet_of(network);

	return settle(offnet, monp_calls_reject(&offnet->calls, clock_mono_ms()));
}

static const char *hangup(struct network *network)
{
	struct offnet *offnet = offnet_of(network);
	bool searching = offnet->search == SEARCH_FOR_CALL;
	const char *result = monp_calls_release(&offnet->calls, MONP_CAUSE_ABSENT, clock_mono_ms());

	if (searching) {
		offnet->search = SEARCH_NONE;
		fail_call(&offnet->wanted, "the caller hung up");
	}
	return settle(offnet, searching ? NULL : result);
}

static struct ue_media *current_media(struct network *network)
{
	const struct monp_call *current = monp_calls_current(&offnet_of(network)->calls);

	return current && current->established ? current->media : NULL;
}

static const char *declare_emergency(struct network *network, bool alert)
{
	struct offnet *offnet = offnet_of(network);
	const char *result =
		alert ? NO_ALERT_OFF_NETWORK
		      : monp_calls_set_emergency(&offnet->calls, true, clock_mono_ms());

	if (!result)
		media_upgrade(current_media(network), FLOOR_UPGRADE_SENT);
	return settle(offnet, result);
}

static const char *cancel_emergency(struct network *network)
{
	struct offnet *offnet = offnet_of(network);

	return settle(offnet, monp_calls_set_emergency(&offnet->calls, false, clock_mono_ms()));
}

/* Where nobody announces, the list is only as good as the last time we asked. */
static void who(struct network *network)
{
	struct offnet *offnet = offnet_of(network);

	if (offnet->peers.mode != DISCOVERY_ON_REQUEST || offnet->search != SEARCH_NONE) {
		show_who(offnet);
		return;
	}
	offnet->search = SEARCH_FOR_WHO;
	peers_search(&offnet->peers, NULL, clock_mono_ms());
	settle(offnet, NULL);
}

static void leave(struct network *network)
{
	struct offnet *offnet = offnet_of(network);

	if (offnet->search == SEARCH_FOR_WHO)
		show_who(offnet);
	hangup(network);
	offnet->leaving = true;
	peers_leave(&offnet->peers);
	settle(offnet, NULL);
}

static void offnet_free(struct network *network)
{
	struct offnet *offnet = offnet_of(network);

	for (size_t i = 0; i < MONP_MAX_CALLS; i++)
		media_free(offnet->calls.calls[i].media);
	monp_calls_free(&offnet->calls);
	timer_destroy(&offnet->timer);
	udp_close(&offnet->monp);
	udp_close(&offnet->discovery);
	udp_close(&offnet->group);
	free(offnet);
}

static int open_port(struct offnet *offnet, struct udp *udp, uint16_t port,
		     void (*readable)(struct watch *watch), struct buf *error)
{
	struct addr local = offnet->handset->address;
	char text[ADDR_TEXT_SIZE];
	int err;

	addr_set_port(&local, port);
	if ((err = udp_open(udp, &local)) != 0 || (err = udp_set_ttl(udp, MONP_TTL)) != 0 ||
	    (err = udp_watch(udp, offnet->handset->loop, readable)) != 0)
		buf_printf(error, "cannot listen on %s: %s", addr_format(&local, text),
			   strerror(err));
	return err;
}

static int open_discovery(struct offnet *offnet, struct buf *error)
{
	const struct addr *group = &offnet->handset->options->discovery_group;
	char text[ADDR_TEXT_SIZE];
	int err = open_port(offnet, &offnet->discovery, DISCOVERY_PORT, on_response, error);

	if (err)
		return err;
	if ((err = udp_keep_multicast_on_link(&offnet->discovery)) != 0 ||
	    (err = udp_open_group(&offnet->group, group, &offnet->handset->address)) != 0 ||
	    (err = udp_watch(&offnet->group, offnet->handset->loop, on_multicast)) != 0)
		buf_printf(error, "cannot join the discovery group %s: %s",
			   addr_format_host(group, text), strerror(err));
	return err;
}

static void set_up_machines(struct offnet *offnet)
{
	static const struct monp_host monp_host = {
		send_monp,      take_offer,           take_answer, on_accepted,
		on_established, on_emergency_changed, on_ended,
	};
	static const struct peers_host peers_host = { send_discovery, on_searched };
	const struct options *options = offnet->handset->options;
	struct peers *peers = &offnet->peers;

	offnet->calls = (struct monp_calls){ .host = &monp_host,
					     .user = offnet,
					     .settings = &options->settings,
					     .profile = offnet->handset->profile };
	peers->host = &peers_host;
	peers->user = offnet;
	peers->settings = &options->settings;
	peers->mode = options->discovery;
	peers->self.layer2_id = options->layer2_id;
	peers->self.address = offnet->handset->address;
	memcpy(peers->self.user, options->id, URI_SIZE);
	for (size_t i = 0; i < options->peers.count; i++)
		peers_add_fixed(peers, options->peers.items[i].user,
				&options->peers.items[i].address);
	peers_start(peers, clock_mono_ms());
}

int offnet_start(struct handset *handset, struct buf *error)
{
	static const struct network_ops ops = {
		call, answer,        reject, hangup,      declare_emergency, cancel_emergency,
		who,  current_media, leave,  offnet_free,
	};
	struct offnet *offnet = calloc(1, sizeof(*offnet));
	int err;

	if (!offnet)
		return ENOMEM;
	offnet->network.ops = &ops;
	offnet->handset = handset;
	handset->network = &offnet->network;
	set_up_machines(offnet);
	timer_init(&offnet->timer, handset->loop, on_timer);
	if ((err = open_port(offnet, &offnet->monp, MONP_PORT, on_monp, error)) != 0)
		return err;
	timer_start(&offnet->timer, 0);
	return offnet->peers.mode == DISCOVERY_OFF ? 0 : open_discovery(offnet, error);
}
