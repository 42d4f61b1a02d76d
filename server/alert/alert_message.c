/* A MESSAGE that raises or cancels an alert, or cancels a group's state (TS 24.379 12.1). */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "authz/call.h"
#include "db/groups.h"
#include "lib/base/text.h"
#include "lib/wire/resource_lists.h"
#include "server/access/sender.h"
#include "server/alert/internal.h"
#include "server/group/affiliation.h"

/* It waits for the next recipient's response, if it was passed on, and then for the store. */
struct pending_message {
	LIST_ENTRY(pending_message) link;
	struct alerts *alerts;
	struct request *request;
	struct db_waiter stored;
	int status;
	struct content response;

	struct mcptt_info receipt; /* none is sent without a mcptt-request-uri */
	char public_id[URI_SIZE];  /* of the device that gets it; "" for a partner's user */
	char device[URI_SIZE];
};

struct received_alert {
	struct alerts *alerts;
	struct context *context;
	struct incoming_message *incoming;
	const struct mcptt_info *info;
	char user[URI_SIZE];
	const struct db_user *profile; /* NULL for a partner's user */
	char target[URI_SIZE];
	struct group_ruling ruling;
};

static void pending_free(struct pending_message *pending)
{
	LIST_REMOVE(pending, link);
	db_sync_cancel(&pending->stored);
	content_free(&pending->response);
	free(pending);
}

void alert_messages_drop(struct alerts *alerts)
{
	for (struct pending_message *each = LIST_FIRST(&alerts->pending), *next; each;
	     each = next) {
		next = LIST_NEXT(each, link);
		request_reply(each->request, 503, NULL, NULL);
		pending_free(each);
	}
}

static struct pending_message *pending_new(struct alerts *alerts, struct incoming_message *incoming)
{
	struct pending_message *pending = calloc(1, sizeof(*pending));

	if (!pending)
		return NULL;
	pending->alerts = alerts;
	pending->request = incoming->request;
	incoming->request = NULL;
	LIST_INSERT_HEAD(&alerts->pending, pending, link);
	return pending;
}

/* A store that fails says so itself, and must not stop an alert. */
static void send_response(struct db_waiter *waiter, int store_err UNUSED)
{
	struct pending_message *pending = CONTAINER_OF(waiter, struct pending_message, stored);
	struct outgoing_message receipt = { .info = &pending->receipt };

	request_reply(pending->request, pending->status, NULL, &pending->response);
	if (*pending->public_id)
		receipt.device = db_binding_find(pending->alerts->context->db, pending->public_id,
						 pending->device);
	if (pending->status == 200 && *pending->receipt.request_uri)
		notify(pending->alerts, &receipt);
	pending_free(pending);
}

static void respond(struct pending_message *pending, int status)
{
	pending->status = status;
	db_sync(pending->alerts->context->db, &pending->stored, send_response);
}

/* A redirection, challenge or overload is of the next hop, and means nothing to the sender. */
static int status_to_pass_on(const struct message *response)
{
	int status = response ? message_status(response) : 480;

	if (status < 300)
		return 200;
	return status < 400 || status == 401 || status == 407 || status == 408 || status == 503
		       ? 480
		       : status;
}

static void on_relayed(void *arg, const struct message *response)
{
	struct pending_message *pending = arg;
	struct bodies bodies = { 0 };

	if (response && message_status(response) == 403 && !bodies_read(&bodies, response).status &&
	    bodies.has_info)
		content_set_indication(&pending->response, indication_of(&bodies.info));
	bodies_free(&bodies);
	if (response)
		message_copy_warnings(response, &pending->response);
	notify_count_result(pending->alerts, response);
	respond(pending, status_to_pass_on(response));
}

static void relay(struct pending_message *pending, struct outgoing_message outgoing)
{
	outgoing.done = on_relayed;
	outgoing.arg = pending;
	if (!notify(pending->alerts, &outgoing))
		respond(pending, 480);
}

static enum indicator outcome(enum indicator denied, enum indicator asked)
{
	return denied ? denied : asked;
}

/* 6.3.3.1.20. A cancellation of a state that did not hold is confirmed as it was asked. */
static void prepare_receipt(struct pending_message *pending, const struct received_alert *request)
{
	const struct db_binding *binding = request->incoming->binding;
	const struct emergency_indication *denied = &request->ruling.denied;
	const struct mcptt_info *asked = request->info;
	struct mcptt_info *receipt = &pending->receipt;

	text_copy(receipt->request_uri, URI_SIZE, request->user);
	text_copy(receipt->client_id, URI_SIZE,
		  *asked->client_id || !binding ? asked->client_id : binding->client_id);
	receipt->alert = outcome(denied->alert, asked->alert);
	if (asked->alert != IND_TRUE) {
		receipt->emergency = outcome(denied->emergency, asked->emergency);
		receipt->imminent_peril = outcome(denied->imminent_peril, asked->imminent_peril);
	}
	if (asked->alert)
		receipt->alert_received = IND_TRUE;
	else
		receipt->emergency_received = IND_TRUE;
	if (binding) {
		text_copy(pending->public_id, URI_SIZE, binding->public_id);
		text_copy(pending->device, URI_SIZE, db_binding_device(binding));
	}
}

static struct emergency_change change_of(const struct received_alert *request, bool to_group)
{
	struct emergency_change change = emergency_change_of(
		&request->ruling, request->user, request->profile, &request->incoming->bodies);

	change.target = request->target;
	change.to_group = to_group;
	return change;
}

/* The controlling function of a group (12.1.3). A non-member is judged as if by no group. */
static struct refusal check_group(struct received_alert *request, const struct group *group)
{
	struct group_requester requester = { .user = request->user, .profile = request->profile };
	bool is_member = group_find_member(group, request->user) != NULL;

	if (is_member && !group->enabled)
		return REFUSAL(403, WARNING_GROUP_DISABLED, "the group is not enabled");
	if (is_member)
		requester = group_requester_of(request->context->db, group, request->user,
					       request->profile);

	struct refusal refusal = rules_judge_message(&requester, request->info, &request->ruling);

	if (!refusal.status && !is_member)
		return REFUSAL(403, WARNING_NOT_AFFILIATED, "the sender is no member of the group");
	return refusal;
}

static struct refusal send_to_group(struct received_alert *request, const struct group *group)
{
	struct refusal refusal = check_group(request, group);
	struct group_client client = { .mcptt_id = request->user,
				       .binding = request->incoming->binding,
				       .client_id = request->info->client_id };

	if (refusal.status)
		return refusal;

	struct emergency_change change = change_of(request, true);
	struct pending_message *pending = pending_new(request->alerts, request->incoming);

	if (!pending)
		return REFUSAL_NO_MEMORY;
	prepare_receipt(pending, request);
	text_copy(pending->receipt.calling_group_id, URI_SIZE, request->target);
	/* N2 does not hold an alert back, and nor does a failure here. */
	if (change.indication.alert == IND_TRUE)
		affiliation_add_implicit(request->context, &client, request->target);
	alerts_change_group(request->alerts, &change);
	respond(pending, 200);
	return NO_REFUSAL;
}

/* An alert to a user is either party's to cancel, and nobody else's. */
static struct refusal record_for_user(const struct received_alert *request)
{
	const struct alerts_handler *handler = &request->alerts->handler;
	struct emergency_change change = change_of(request, false);

	if (strcmp(change.alerting_user, request->target) == 0)
		change.target = request->user;
	else if (strcmp(change.alerting_user, request->user) != 0)
		return REFUSAL(403, WARNING_NONE, "originated-by is neither sender nor recipient");
	alerts_record(request->alerts, &change);
	if (change.indication.alert == IND_FALSE)
		handler->private_alert_cancelled(handler->owner, &change);
	return NO_REFUSAL;
}

/* The rights of the sender alone, and the alert_recipients unless the target is a group. */
static struct refusal check_sender(struct received_alert *request, bool to_group)
{
	struct group_requester requester = { .user = request->user, .profile = request->profile };
	const struct mcptt_info *info = request->info;

	/* A partner's group is taken to be in the state that the request would end. */
	if (to_group)
		requester.state = info->emergency ? GROUP_IN_EMERGENCY : GROUP_IN_PERIL;

	struct refusal refusal = rules_judge_message(&requester, info, &request->ruling);

	if (refusal.status || to_group || !request->profile || info->alert != IND_TRUE)
		return refusal;
	refusal = refusal_of(authz_alert(request->context->db, request->profile, request->target));
	refusal.alert = IND_FALSE;
	return refusal;
}

static struct refusal pass_on(struct received_alert *request, const struct db_binding *device)
{
	struct emergency_change change = change_of(request, false);
	struct mcptt_info info = { .kept = request->info->kept };
	struct pending_message *pending = pending_new(request->alerts, request->incoming);

	if (!pending)
		return REFUSAL_NO_MEMORY;
	emergency_change_describe(&change, &info);
	text_copy(info.request_uri, URI_SIZE, request->target);
	prepare_receipt(pending, request);
	/* The receipt is for the target's own system to send. */
	if (!device) {
		text_copy(info.client_id, URI_SIZE, pending->receipt.client_id);
		*pending->receipt.request_uri = '\0';
	}
	relay(pending, (struct outgoing_message){
			       .info = &info, .location = change.location, .device = device });
	return NO_REFUSAL;
}

/* The person is in danger whether or not the recipient can be reached, so our own is recorded. */
static struct refusal send_to_user(struct received_alert *request)
{
	struct authz_call asked = { .callee = request->target, .emergency = true };
	struct authz_party recipient;
	struct refusal unreachable = refusal_of(
		authz_terminating(request->context->db, request->user, &asked, &recipient));
	struct refusal refusal = check_sender(request, false);

	if (!refusal.status &&
	    (!request->info->alert || strcmp(request->user, request->target) == 0))
		refusal = REFUSAL(403, WARNING_NOT_ALLOWED, "it is no alert to another user");
	if (!refusal.status &&
	    (request->profile || !unreachable.status || request->info->alert == IND_FALSE))
		refusal = record_for_user(request);
	if (!refusal.status)
		refusal = unreachable;
	return refusal.status ? refusal : pass_on(request, recipient.binding);
}

/* Only the partner knows its groups. We know those that the user is affiliated to. */
static struct refusal send_to_partner(struct received_alert *request)
{
	bool to_group = !request->info->alert ||
			affiliation_choose_device(request->context, request->user, request->target);
	struct refusal refusal = check_sender(request, to_group);

	if (refusal.status)
		return refusal;

	struct emergency_change change = change_of(request, to_group);

	/* The group's state, and another member's alert, end when the partner says so. */
	change.indication = (struct emergency_indication){ .alert = change.indication.alert };
	if (strcmp(change.alerting_user, request->user) == 0 && to_group)
		alerts_record(request->alerts, &change);
	else if (!to_group)
		record_for_user(request);
	return pass_on(request, NULL);
}

/* An alert to one user may name that user as a private call does. */
static struct refusal read_target(struct received_alert *request)
{
	const struct part *part =
		multipart_find(&request->incoming->bodies.parts, TYPE_RESOURCE_LISTS);
	struct resource_lists lists = { 0 };

	text_copy(request->target, URI_SIZE, request->info->request_uri);
	if (!*request->target && part && !resource_lists_parse(&lists, part->body, part->len) &&
	    lists.count == 1)
		text_copy(request->target, URI_SIZE, lists.first);
	return *request->target
		       ? NO_REFUSAL
		       : REFUSAL(403, WARNING_NO_CALLED_PARTY, "the body has no mcptt-request-uri");
}

static struct refusal route(struct received_alert *request)
{
	struct context *context = request->context;
	const struct group *group = db_group_find(context->db, request->target);
	struct db_user user;
	char domain[URI_SIZE];

	if (group)
		return send_to_group(request, group);
	if (request->profile &&
	    config_find_partner(&context->config, uri_host(domain, request->target)))
		return send_to_partner(request);
	if (db_user_find(context->db, request->target, &user) != ENOENT)
		return send_to_user(request);
	if (strcmp(uri_host(domain, request->target), context->config.domain) != 0)
		return REFUSAL(404, WARNING_NO_CONTROLLING_FUNCTION,
			       "the target is of no domain that the sender can reach");
	return REFUSAL(404, WARNING_NO_GROUP_DOCUMENT, "the target is no group and no user");
}

struct refusal alert_message_take_request(struct alerts *alerts, struct incoming_message *incoming)
{
	const struct db_binding *binding = incoming->binding;
	struct received_alert request = { .alerts = alerts,
					  .context = alerts->context,
					  .incoming = incoming,
					  .info = &incoming->bodies.info,
					  .profile = binding ? &incoming->profile : NULL };
	struct refusal refusal = NO_REFUSAL;

	/* Whatever a client's body says of the sender is ignored. */
	text_copy(request.user, URI_SIZE,
		  binding ? binding->mcptt_id : request.info->calling_user_id);
	if (!binding)
		refusal = sender_check_partner_of(request.context, incoming->message, request.user);
	if (!refusal.status && !request_asks_for_icsi(incoming->message))
		refusal = REFUSAL(403, WARNING_NONE, "Accept-Contact lacks the MCPTT ICSI");
	if (!refusal.status)
		refusal = read_target(&request);
	return refusal.status ? refusal : route(&request);
}

/* The client that a receipt names, else the one that is affiliated, else the user's usual one. */
static const struct db_binding *choose_device(struct context *context,
					      const struct mcptt_info *info)
{
	const struct db_binding *device = NULL;
	struct db_user user;

	if (db_user_find(context->db, info->request_uri, &user) != 0)
		return NULL;
	if (*info->client_id && (info->alert_received || info->emergency_received))
		return db_binding_choose(context->db, user.mcptt_id, info->client_id);
	device = affiliation_choose_device(context, user.mcptt_id, info->calling_group_id);
	return device ? device
		      : db_binding_choose(context->db, user.mcptt_id, user.designated_device);
}

static enum indicator if_false(enum indicator indicator)
{
	return indicator == IND_FALSE ? IND_FALSE : IND_ABSENT;
}

/* Only what our own users declare to a partner's group is recorded here, so only its end counts. */
static void record_cancellation(struct alerts *alerts, const struct mcptt_info *info)
{
	struct emergency_change change = {
		.target = info->calling_group_id,
		.indication = { if_false(info->emergency), if_false(info->alert),
				if_false(info->imminent_peril) },
		.user = info->calling_user_id,
		.alerting_user = rules_alerting_user(info->calling_user_id, info),
	};

	/* Beside an emergency, it says only that there is no alert. */
	if (info->emergency == IND_TRUE)
		change.indication.alert = IND_ABSENT;
	alerts_record(alerts, &change);
}

/* A receipt that names a group shows that the target was one, so the alert affiliates (9.1). */
static void take_receipt(struct context *context, const struct db_binding *device,
			 const char *group_id)
{
	const struct db_declaration *known =
		db_declaration_find(context->db, DECLARED_ALERT, device->mcptt_id, group_id);

	if (!known || known->to_group)
		return;

	struct db_declaration alert = *known;

	alert.to_group = true;
	db_declaration_put(context->db, &alert);
	affiliation_add_implicit(
		context, &(struct group_client){ .mcptt_id = device->mcptt_id, .binding = device },
		group_id);
}

/* The terminating participating function (12.1.2.2, 12.1.2.3). */
struct refusal alert_message_take_notification(struct alerts *alerts,
					       struct incoming_message *incoming)
{
	struct context *context = alerts->context;
	struct mcptt_info info = incoming->bodies.info;
	const char *group_id = info.calling_group_id;
	struct refusal refusal =
		*group_id ? sender_check_partner_of(context, incoming->message, group_id)
			  : NO_REFUSAL;

	if (refusal.status)
		return refusal;
	info.access_token = NULL;
	/* A receipt that names no group cannot show whose it is, so it says nothing of anybody. */
	if (!*group_id)
		*info.calling_user_id = *info.originated_by = '\0';
	else
		record_cancellation(alerts, &info);

	const struct db_binding *device = choose_device(context, &info);

	if (!device)
		return REFUSAL(404, WARNING_NONE, "the recipient has no binding");
	if (*group_id && info.alert_received == IND_TRUE)
		take_receipt(context, device, group_id);

	struct pending_message *pending = pending_new(alerts, incoming);

	if (!pending)
		return REFUSAL_NO_MEMORY;
	relay(pending, (struct outgoing_message){ .info = &info,
						  .location = alert_location(&incoming->bodies),
						  .device = device });
	return NO_REFUSAL;
}
