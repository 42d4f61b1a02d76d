/* Holds the user's one call, the calls that are still ending, the registration and the groups. */
#include "tools/ue/onnet/onnet.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/ue/base/event.h"
#include "tools/ue/onnet/affiliation.h"
#include "tools/ue/onnet/alert_receiver.h"
#include "tools/ue/onnet/alert_sender.h"
#include "tools/ue/onnet/call_events.h"
#include "tools/ue/onnet/incoming.h"
#include "tools/ue/onnet/outgoing.h"
#include "tools/ue/onnet/registration.h"
#include "tools/ue/onnet/reinvite.h"

struct onnet {
	struct network network;
	struct agent agent;
	struct ue_registration registration;
	struct ue_affiliation affiliation;
	struct alert_sender alerts;
	struct sip_call *calls; /* the newest first */
	struct timer reaper;
	bool leaving;
};

static struct onnet *onnet_of(struct network *network)
{
	return CONTAINER_OF(network, struct onnet, network);
}

static struct sip_call *current_call(const struct onnet *onnet)
{
	return onnet->calls && onnet->calls->state != CALL_ENDING ? onnet->calls : NULL;
}

static struct sip_call *call_in_state(struct network *network, enum sip_call_state state)
{
	struct sip_call *call = current_call(onnet_of(network));

	return call && call->state == state ? call : NULL;
}

static void add_call(struct onnet *onnet, struct sip_call *call)
{
	call->next = onnet->calls;
	onnet->calls = call;
}

/* A timer frees calls, so that none goes from under one of its own callbacks. */
static void reap(struct timer *timer)
{
	struct onnet *onnet = CONTAINER_OF(timer, struct onnet, reaper);

	for (struct sip_call **link = &onnet->calls; *link;) {
		struct sip_call *call = *link;

		if (sip_call_is_over(call)) {
			*link = call->next;
			sip_call_free(call);
		} else {
			link = &call->next;
		}
	}
	if (onnet->leaving && !onnet->calls && alert_sender_is_idle(&onnet->alerts))
		registration_leave(&onnet->registration);
}

static bool gives_way(const struct sip_call *call, const struct call_request *incoming)
{
	struct current_call ours = { call->agent->handset->options->id, call->request.peer,
				     emergency_is_on(call->emergency.declared) ||
					     call->reinvite.wanted == REINVITE_UPGRADE,
				     call->state == CALL_INVITING,
				     call->emergency.declared.imminent_peril };

	return call_gives_way(&ours, incoming);
}

static bool is_same_group(const struct sip_call *call, const struct call_request *request)
{
	return call && call->request.kind != KIND_PRIVATE && request->kind != KIND_PRIVATE &&
	       strcmp(call->request.peer, request->peer) == 0;
}

/* Returns 0 if the INVITE has been taken over, or else the status with which to refuse it. */
static int take_invite(struct onnet *onnet, struct request *invite)
{
	struct sip_call *current = current_call(onnet);
	struct call_request request;
	struct sip_call *call;
	struct body body;
	int status = onnet->leaving ? 480 : incoming_read(&request, &body, request_message(invite));
	int err;

	if (status)
		return status;
	if (request.kind != KIND_PRIVATE && request.alert)
		alert_receiver_show(&body, request.peer);
	/* It has crossed our own INVITE, which joins that call, so the user misses nothing. */
	if (is_same_group(current, &request) && current->outgoing)
		return 486;
	if (current && !gives_way(current, &request)) {
		call_show_missed(&request, "busy");
		return 486;
	}
	err = sip_call_new(&call, &onnet->agent, &onnet->reaper, &request, &call_events);
	if (err) {
		call_show_missed(&request, strerror(err));
		return 500;
	}
	if (!sip_call_start_incoming(call, invite, &body)) {
		sip_call_free(call);
		return 0;
	}
	if (current)
		sip_call_give_way(current, &request);
	add_call(onnet, call);
	incoming_present(call);
	return 0;
}

static void on_invited(struct agent *agent, struct request *invite)
{
	int status = take_invite(CONTAINER_OF(agent, struct onnet, agent), invite);

	if (status)
		request_reply(invite, status, NULL, NULL);
}

static int on_request(struct agent *agent, const struct message *request)
{
	struct onnet *onnet = CONTAINER_OF(agent, struct onnet, agent);

	if (strcmp(message_method_name(request), "MESSAGE") == 0)
		return alert_receiver_take_message(request);
	return subscriber_take_notify(&onnet->affiliation.subscriber, request);
}

static void on_disconnected(struct agent *agent, const char *reason)
{
	registration_on_disconnected(&CONTAINER_OF(agent, struct onnet, agent)->registration,
				     reason);
}

/* So that `join` may follow `affiliate` at once. An urgent call affiliates by itself. */
static bool awaits_affiliation(const struct onnet *onnet, const struct call_request *request)
{
	const struct ue_group *group = ue_affiliation_find(&onnet->affiliation, request->peer);

	return group && group->change == CHANGE_AFFILIATE && !request->emergency &&
	       !request->imminent_peril;
}

static void on_affiliation_settled(struct ue_affiliation *affiliation)
{
	struct onnet *onnet = CONTAINER_OF(affiliation, struct onnet, affiliation);
	struct sip_call *call = current_call(onnet);

	if (call && !awaits_affiliation(onnet, &call->request))
		outgoing_on_affiliation(call);
}

static const char *place_call(struct network *network, const struct call_request *request)
{
	struct onnet *onnet = onnet_of(network);
	struct sip_call *call = current_call(onnet);
	int err;

	if (is_same_group(call, request) && call->state == CALL_INVITED && !request->emergency &&
	    !request->imminent_peril) {
		sip_call_answer(call);
		return NULL;
	}
	if (call)
		return CALL_UNDER_WAY;
	if (request->kind != KIND_PRIVATE &&
	    onnet->agent.handset->options->encryption == ENCRYPTION_END_TO_END)
		return "the handset has no group keys; start it with --encrypt sdes or none";
	call_show_outgoing(request);
	err = sip_call_new(&call, &onnet->agent, &onnet->reaper, request, &call_events);
	if (err) {
		call_show_failed(request->peer, &(struct call_end){ .reason = strerror(err) });
		return NULL;
	}
	add_call(onnet, call);
	outgoing_start(call, &onnet->registration, awaits_affiliation(onnet, request));
	return NULL;
}

static const char *answer(struct network *network)
{
	struct sip_call *call = call_in_state(network, CALL_INVITED);

	if (!call)
		return NO_CALL_RINGS;
	sip_call_answer(call);
	return NULL;
}

static const char *reject(struct network *network, bool disclose)
{
	struct sip_call *call = call_in_state(network, CALL_INVITED);

	if (!call)
		return NO_CALL_RINGS;
	sip_call_decline(call, disclose);
	return NULL;
}

static const char *hangup(struct network *network)
{
	struct sip_call *call = current_call(onnet_of(network));

	if (!call)
		return NO_CALL;
	sip_call_end_here(call, "you hung up");
	return NULL;
}

static const char *declare_emergency(struct network *network, bool alert)
{
	struct sip_call *call = call_in_state(network, CALL_ESTABLISHED);

	return call ? reinvite_request(call, REINVITE_UPGRADE, alert) : NO_CALL;
}

static const char *cancel_emergency(struct network *network)
{
	struct sip_call *call = call_in_state(network, CALL_ESTABLISHED);

	return call ? reinvite_request(call, REINVITE_DOWNGRADE, false) : NO_CALL;
}

static const char *set_imminent_peril(struct network *network, bool on)
{
	struct sip_call *call = call_in_state(network, CALL_ESTABLISHED);

	if (!call || call->request.kind == KIND_PRIVATE)
		return "there is no group call";
	return reinvite_request(call, on ? REINVITE_DECLARE_PERIL : REINVITE_CANCEL_PERIL, false);
}

static const char *set_affiliation(struct network *network, const char *group_id, bool on)
{
	return ue_affiliation_change(&onnet_of(network)->affiliation, group_id, on);
}

static bool knows_group(struct network *network, const char *id)
{
	return ue_affiliation_find(&onnet_of(network)->affiliation, id) != NULL;
}

/* A participant cancels the group's emergency within the call. */
static const char *send_alert(struct network *network, const struct alert_request *request)
{
	const struct sip_call *call = call_in_state(network, CALL_ESTABLISHED);

	if (request->action == ALERT_CANCEL_EMERGENCY && call &&
	    strcmp(call->request.peer, request->target) == 0)
		return cancel_emergency(network);
	return alert_sender_add(&onnet_of(network)->alerts, request) ? strerror(ENOMEM) : NULL;
}

static void who(struct network *network)
{
	struct onnet *onnet = onnet_of(network);
	const struct sip_call *call = current_call(onnet);

	event_emit(EVENT_WHO, LOG_TEXT("id", onnet->agent.handset->options->id),
		   LOG_TEXT("peer", call ? call->request.peer : NULL),
		   LOG_BOOL("registered", onnet->registration.state == REGISTRATION_READY));
	ue_affiliation_show(&onnet->affiliation);
}

static struct ue_media *current_media(struct network *network)
{
	struct sip_call *call = call_in_state(network, CALL_ESTABLISHED);

	return call ? call->media : NULL;
}

static void leave(struct network *network)
{
	struct onnet *onnet = onnet_of(network);

	hangup(network);
	ue_affiliation_stop(&onnet->affiliation);
	onnet->leaving = true;
	timer_start(&onnet->reaper, 0);
}

static void onnet_free(struct network *network)
{
	struct onnet *onnet = onnet_of(network);

	while (onnet->calls) {
		struct sip_call *call = onnet->calls;

		onnet->calls = call->next;
		sip_call_free(call);
	}
	timer_destroy(&onnet->reaper);
	alert_sender_free(&onnet->alerts);
	ue_affiliation_free(&onnet->affiliation);
	registration_free(&onnet->registration);
	agent_close(&onnet->agent);
	free(onnet);
}

static void on_registration_created(struct ue_registration *registration)
{
	struct onnet *onnet = CONTAINER_OF(registration, struct onnet, registration);

	if (!onnet->leaving)
		ue_affiliation_start(&onnet->affiliation);
}

static void on_registration_changed(struct ue_registration *registration)
{
	struct onnet *onnet = CONTAINER_OF(registration, struct onnet, registration);
	struct sip_call *call = current_call(onnet);
	bool registered = registration->state == REGISTRATION_READY;

	alert_sender_resume(&onnet->alerts);
	if (!call)
		return;
	/* A re-INVITE shows the server the new connection over which the call now reaches us. */
	if (call->state != CALL_ESTABLISHED)
		outgoing_resume(call, registered);
	else if (registered && onnet->agent.server.transport != TRANSPORT_UDP)
		reinvite_request(call, REINVITE_REFRESH, false);
}

int onnet_start(struct handset *handset, struct buf *error)
{
	static const struct network_ops ops = {
		place_call,       answer, reject,        hangup, declare_emergency,
		cancel_emergency, who,    current_media, leave,  onnet_free,
	};
	static const struct group_ops group_ops = { set_affiliation, knows_group,
						    set_imminent_peril, send_alert };
	static const struct agent_handler handler = { on_invited, on_request, on_disconnected };
	static const struct registration_handler registration_handler = { on_registration_created,
									  on_registration_changed };
	struct onnet *onnet = calloc(1, sizeof(*onnet));
	int err;

	if (!onnet)
		return ENOMEM;
	onnet->network = (struct network){ &ops, &group_ops };
	handset->network = &onnet->network;
	timer_init(&onnet->reaper, handset->loop, reap);
	if ((err = agent_open(&onnet->agent, handset, &handler, error)) != 0)
		return err;
	ue_affiliation_init(&onnet->affiliation, &onnet->agent, on_affiliation_settled);
	registration_start(&onnet->registration, &onnet->agent, &registration_handler);
	alert_sender_init(&onnet->alerts, &onnet->registration, &onnet->reaper);
	return 0;
}
