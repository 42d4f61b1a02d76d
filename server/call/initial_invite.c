/* Admits an initial INVITE, and hands it to the call type that it names. */
#include "server/call/initial_invite.h"

#include "db/groups.h"
#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "lib/base/text.h"
#include "server/access/sender.h"
#include "server/alert/alerts.h"
#include "server/call/caller.h"
#include "server/call/cdr.h"
#include "server/common/overload.h"
#include "server/common/tracing.h"

/* Why only an emergency call is taken now, or NULL. */
static const char *reason_to_shed(struct context *context, const struct message *invite)
{
	if (context->state == SERVER_DRAINING)
		return "the server is draining";

	struct stack_load load = stack_load(context->stack, &invite->source);

	return overload_check(context->overload, &context->config.overload, &load, clock_mono_ms());
}

/* In a group call, a partner speaks for its group as the focus, and otherwise for its user. */
static struct refusal check_partner(const struct initial_invite *invite)
{
	const struct mcptt_info *info = &invite->bodies.info;

	if (!invite_is_for_group(invite))
		return sender_check_partner(invite->context, invite->message,
					    info->calling_user_id);
	return sender_check_partner_of(invite->context, invite->message,
				       invite->from_focus ? info->calling_group_id
							  : info->calling_user_id);
}

/* P-Asserted-Identity differs by release, so the parties are those of the body. */
static struct refusal identify_partner(struct initial_invite *invite)
{
	const struct mcptt_info *info = &invite->bodies.info;
	struct refusal refusal = check_partner(invite);

	if (refusal.status)
		return refusal;
	text_copy(invite->caller_id, URI_SIZE, info->calling_user_id);
	text_copy(invite->callee_id, URI_SIZE, info->request_uri);
	if (!*invite->callee_id)
		return REFUSAL(403, WARNING_NO_CALLED_PARTY, "the body has no mcptt-request-uri");
	return NO_REFUSAL;
}

/* TS 24.379 10.1.1.4.5.1: a re-join is sent to the session identity, which is our Contact. */
static struct call *find_session(const struct initial_invite *invite)
{
	char uri[URI_SIZE];
	char user[URI_SIZE];
	struct call *call = message_request_uri(invite->message, uri)
				    ? call_find(invite->calls, uri_user(user, uri))
				    : NULL;

	return call && call->group_id && call->is_controlling && call->state != CALL_ENDING ? call
											    : NULL;
}

static struct refusal check_form(struct initial_invite *invite)
{
	struct refusal refusal = sender_check_request_uri(invite->context, invite->message);

	/* A session in a partner's group outlives our call, and its call type looks for it. */
	if (refusal.status && !invite->from_focus &&
	    ((invite->session = find_session(invite)) != NULL ||
	     invite_is_for_partners_group(invite)))
		refusal = NO_REFUSAL;
	if (refusal.status)
		return refusal;
	if (message_max_forwards(invite->message) == 0)
		return REFUSAL(483, WARNING_NONE, "Max-Forwards is 0");
	return NO_REFUSAL;
}

static bool is_within_rate(const struct initial_invite *invite)
{
	struct context *context = invite->context;
	const char *user = invite->from_partner ? invite->caller_id : invite->identities.uri[0];
	char member[2 * URI_SIZE];

	/* A partner's group sends one INVITE for each member, and may name any calling user. */
	if (invite->from_focus && invite_is_for_group(invite)) {
		text_format(member, sizeof(member), "%s %s", invite->bodies.info.calling_group_id,
			    invite->callee_id);
		user = member;
	}
	return overload_admits(context->overload, &context->config.overload, user,
			       invite->asks_priority ? CLASS_EMERGENCY : CLASS_CALL,
			       invite->received_us);
}

/* What can be told of is_for_urgent_group before the body is parsed. */
static bool may_be_for_urgent_group(const struct context *context, const struct message *invite)
{
	return db_declarations_have_group_state(context->db) &&
	       (message_body_mentions(invite, group_type_names[GROUP_PREARRANGED]) ||
		message_body_mentions(invite, group_type_names[GROUP_CHAT]));
}

/*
 * A member's ordinary INVITE to a group in an emergency or imminent peril inherits that state.
 * Anybody else is shed as usual, and so does not learn of it.
 */
static bool is_for_urgent_group(struct initial_invite *invite)
{
	struct db *db = invite->context->db;
	const struct mcptt_info *info = &invite->bodies.info;
	const struct call *session = find_session(invite);
	const struct group *group =
		db_group_find(db, session ? session->group_id : info->request_uri);

	if (!invite_is_for_group(invite) || !group ||
	    group_state_of(db, group->group_id) == GROUP_NORMAL)
		return false;
	if (invite->from_partner)
		return !invite->from_focus && !check_partner(invite).status &&
		       group_find_member(group, info->calling_user_id);
	return caller_find_binding(invite) && group_find_member(group, invite->caller_id);
}

/* Refusals up to here leave no transaction behind, so a flood of them costs no memory. */
static struct refusal admit(struct initial_invite *invite, const char *shed)
{
	struct refusal unreadable = bodies_read(&invite->bodies, invite->message);
	struct refusal refusal = NO_REFUSAL;

	invite->is_emergency = invite->bodies.info.emergency == IND_TRUE;
	invite->asks_priority =
		invite->is_emergency ||
		(invite_is_for_group(invite) && invite->bodies.info.imminent_peril == IND_TRUE);
	/* Through the core, only the body shows a partner's participating function. */
	if (!invite->from_partner && invite_is_for_group(invite))
		invite->from_partner = sender_is_partner(invite->context, invite->message);
	if (shed && !invite->asks_priority && !is_for_urgent_group(invite))
		return REFUSAL_BUSY(shed);
	if (invite->from_partner && unreadable.status)
		return unreadable;
	if (invite->from_partner)
		refusal = identify_partner(invite);
	if (refusal.status)
		return refusal;
	if (!invite->was_admitted && !is_within_rate(invite))
		return REFUSAL(503, WARNING_NONE,
			       "the caller is over overload.user_requests_per_s");
	if (request_keep(invite->request) != 0) {
		invite->request = NULL;
		return REFUSAL_NO_MEMORY;
	}
	return unreadable.status ? unreadable : check_form(invite);
}

static struct refusal start_call(struct initial_invite *invite)
{
	if (invite->from_focus && invite_is_for_group(invite) &&
	    !invite_is_for_partners_group(invite))
		return REFUSAL(403, WARNING_NOT_ALLOWED,
			       "a partner is not the focus of a group of ours");
	for (const struct call_ops *const *type = invite->calls->types; *type; type++) {
		if (invite->session ? *type == invite->session->ops : (*type)->serves(invite))
			return (*type)->start(*type, invite);
	}
	return REFUSAL(403, WARNING_NOT_ALLOWED,
		       "the session type is not private, nor that of a group here");
}

/* The best name that there is for a caller whom no check has named yet. */
static const char *caller_name(struct initial_invite *invite)
{
	const struct db_binding *binding;

	if (*invite->caller_id)
		return invite->caller_id;
	if (!invite->identities.count)
		return message_from(invite->message, invite->caller_id) ? invite->caller_id : NULL;
	binding = db_binding_of_public_id(invite->context->db, invite->identities.uri[0], NULL);
	return binding ? binding->mcptt_id : invite->identities.uri[0];
}

static void refuse(struct calls *calls, struct initial_invite *invite, struct refusal refusal)
{
	const char *caller = caller_name(invite);
	struct content content = { 0 };

	cdr_refused(calls,
		    &(struct refused_call){ .id = invite->id,
					    .caller = caller,
					    .callee = invite->callee_id,
					    .group = *invite->group_id ? invite->group_id : NULL,
					    .emergency = invite->is_emergency,
					    .invite = invite->message },
		    &refusal);
	if (tracing_is_on(calls->context, caller) ||
	    tracing_is_on(calls->context, invite->callee_id))
		request_trace(invite->request, invite->id);
	refusal_describe(&refusal, &calls->context->config, &content);
	request_reply(invite->request, refusal.status, refusal.phrase, &content);
	content_free(&content);
}

static void take(struct initial_invite *invite)
{
	struct context *context = invite->context = invite->calls->context;
	const struct message *message = invite->message = request_message(invite->request);
	const char *shed = reason_to_shed(context, message);
	struct refusal refusal;

	invite->from_partner = sender_poses_as_partner(&context->config, message);
	invite->from_focus = message_contact_param(message, "isfocus") != NULL;
	if (context->state == SERVER_STOPPING)
		refusal = REFUSAL_BUSY("the server is stopping");
	else if (shed && !bodies_may_tell_of_emergency(message) &&
		 !may_be_for_urgent_group(context, message))
		refusal = REFUSAL_BUSY(shed);
	else if (!invite->from_partner && !invite->was_admitted &&
		 !sender_identify(context, invite->request, &invite->identities, NULL))
		return;
	else if (!(refusal = admit(invite, shed)).status)
		refusal = start_call(invite);
	if (refusal.status && invite->request)
		refuse(invite->calls, invite, refusal);
	bodies_free(&invite->bodies);
}

void calls_take_invite(struct calls *calls, struct request *request)
{
	struct initial_invite invite = { .calls = calls,
					 .request = request,
					 .received_us = clock_mono_us() };

	random_token(invite.id, sizeof(invite.id));
	take(&invite);
}

void calls_retake_invite(struct initial_invite *invite)
{
	invite->was_admitted = true;
	take(invite);
}

bool calls_shed_invite(struct calls *calls, const struct message *invite, struct content *refusal)
{
	struct context *context = calls->context;
	char id[CALL_ID_SIZE];
	char caller[URI_SIZE];

	/* Only the parsed request shows whether its user is traced. */
	if (table_count(&context->traced_users))
		return false;
	if (may_be_for_urgent_group(context, invite))
		return false;

	const struct refusal busy = REFUSAL_BUSY(reason_to_shed(context, invite));

	if (!busy.reason)
		return false;
	random_token(id, sizeof(id));
	cdr_refused(calls,
		    &(struct refused_call){ .id = id,
					    .caller = message_from(invite, caller) ? caller : NULL,
					    .callee = "",
					    .invite = invite },
		    &busy);
	refusal_describe(&busy, &context->config, refusal);
	return true;
}
