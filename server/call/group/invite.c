#include "server/call/group/invite.h"

#include <errno.h>
#include <string.h>

#include "lib/base/text.h"
#include "server/call/emergency.h"
#include "server/call/group/checks.h"
#include "server/call/group/emergency.h"
#include "server/call/group/member.h"
#include "server/call/group/sdp.h"
#include "server/call/store.h"

#define INVITES_AT_ONCE 32

size_t invites_queued(const struct group_call *gcall)
{
	return gcall->queue.users.count - gcall->queue.next;
}

size_t invites_queued_required(const struct group_call *gcall)
{
	const struct invite_queue *queue = &gcall->queue;

	return queue->next < queue->required ? queue->required - queue->next : 0;
}

bool invite_is_queued(const struct group_call *gcall, const char *mcptt_id)
{
	for (size_t i = gcall->queue.next; i < gcall->queue.users.count; i++) {
		if (strcmp(gcall->queue.users.items[i], mcptt_id) == 0)
			return true;
	}
	return false;
}

void invite_write_info(const struct call_member *to, struct mcptt_info *info)
{
	const struct leg *leg = to->participant.leg;
	const struct call *call = to->participant.call;
	const struct group_session *session = &group_call_of(call)->session;
	/* A partner needs the name for its own checks, and hides it from its client. */
	bool hidden = session->hides_initiator && leg->peer != PEER_PARTNER;

	text_copy(info->session_type, sizeof(info->session_type), group_type_names[session->type]);
	text_copy(info->request_uri, URI_SIZE, leg->user);
	text_copy(info->calling_user_id, URI_SIZE, hidden ? ANONYMOUS_URI : session->initiator);
	text_copy(info->calling_group_id, URI_SIZE, call->group_id);
	info->broadcast = session->is_broadcast ? IND_TRUE : IND_ABSENT;
}

static int write_invite(struct call_member *member, const struct authz_party *party,
			const struct config_partner *partner)
{
	struct leg *leg = member->participant.leg;
	const struct call *call = member->participant.call;
	const struct group_call *gcall = group_call_of(call);
	struct leg_target target = {
		.to = { .binding = party->binding,
			.partner = partner,
			.designated_device = party->user.designated_device },
		.max_forwards = MAX_FORWARDS,
		.timeout_ms = call->context->config.group_call.ring_timeout_ms,
	};
	struct content *content = leg_prepare_invite(leg, &target);
	struct mcptt_info info = { 0 };
	struct part location;

	if (!content || group_sdp_offer(member) != 0)
		return ENOMEM;
	/* A partner applies its own user's setting. */
	if (party->binding)
		content_header(content, "Answer-Mode",
			       authz_is_set_to_automatic(party) ? "Auto" : "Manual");
	call_add_resource_priority(call, call->emergency.priority, content);
	if (group_call_of(call)->session.hides_initiator)
		content_header(content, "Privacy", "id");
	invite_write_info(member, &info);
	content_set_session_body(content, leg->sdp.offered, &info,
				 group_emergency_describe(gcall, group_emergency_indication(gcall),
							  &info, &location));
	return 0;
}

/* The device or the partner to send to. Neither, if the member is not affiliated any more. */
static struct refusal find_target(struct call *call, const char *mcptt_id,
				  struct authz_party *party, const struct config_partner **partner)
{
	struct context *context = call->context;
	char domain[URI_SIZE];

	*partner = config_find_partner(&context->config, uri_host(domain, mcptt_id));
	if (*partner && affiliation_holds(context, &(struct group_client){ .mcptt_id = mcptt_id },
					  call->group_id))
		return NO_REFUSAL;
	party->binding = affiliation_choose_device(context, mcptt_id, call->group_id);
	if (!party->binding)
		return REFUSAL(480, WARNING_NONE, "the member is no longer affiliated");
	return db_user_find(context->db, mcptt_id, &party->user) == 0 ? NO_REFUSAL
								      : REFUSAL_STORE_UNREADABLE;
}

static struct refusal send_invite(struct group_call *gcall, const char *mcptt_id, bool is_required)
{
	const struct group *group = db_group_find(gcall->call.context->db, gcall->call.group_id);
	const struct config_partner *partner;
	struct authz_party party = { 0 };
	struct member_params params = { .entry = group ? group_find_member(group, mcptt_id) : NULL,
					.party = &party,
					.audio = gcall->session.audio,
					.is_required = is_required };
	struct call_member *member;
	struct refusal refusal;

	if (!params.entry)
		return REFUSAL(480, WARNING_NONE, "the user is no longer a member");
	if (!group_call_has_room(gcall, group))
		return REFUSAL(486, WARNING_TOO_MANY_PARTICIPANTS,
			       "the call is at the group's max_participants");
	if ((refusal = find_target(&gcall->call, mcptt_id, &party, &partner)).status ||
	    (refusal = member_add(&member, gcall, &params)).status)
		return refusal;
	if (write_invite(member, &party, partner) != 0) {
		member_discard(member);
		return REFUSAL_NO_MEMORY;
	}
	participant_update_trace(&member->participant);
	leg_invite(member->participant.leg);
	return NO_REFUSAL;
}

static void on_timer(struct deadline_timer *timer)
{
	struct group_call *gcall = CONTAINER_OF(timer, struct group_call, queue.timer);
	struct invite_queue *queue = &gcall->queue;
	struct call *call = &gcall->call;

	/* One is taken off the queue only afterwards, so that it is awaited all the while. */
	for (int sent = 0;
	     sent < INVITES_AT_ONCE && invites_queued(gcall) && call->state != CALL_ENDING;
	     sent++, queue->next++) {
		const char *user = queue->users.items[queue->next];
		bool is_required = queue->next < queue->required;
		struct refusal refusal = participant_find(call, user)
						 ? NO_REFUSAL
						 : send_invite(gcall, user, is_required);

		if (refusal.status)
			queue->on_not_reached(gcall, user, is_required, refusal);
	}
	if (!invites_queued(gcall)) {
		text_list_free(&queue->users);
		queue->next = queue->required = 0;
		call_save(call);
	} else if (call->state != CALL_ENDING) {
		deadline_timer_set(timer, 0, 0);
	}
	call_advance(call);
}

void invite_queue_init(struct group_call *gcall, not_reached_fn *on_not_reached)
{
	gcall->queue.on_not_reached = on_not_reached;
	deadline_timer_init(&gcall->queue.timer, gcall->call.context->loop, on_timer);
}

void invite_queue_free(struct group_call *gcall)
{
	deadline_timer_destroy(&gcall->queue.timer);
	text_list_free(&gcall->queue.users);
}

int invite_one(struct group_call *gcall, const char *mcptt_id)
{
	if (participant_find(&gcall->call, mcptt_id))
		return 0;
	deadline_timer_set(&gcall->queue.timer, 0, 0);
	return text_list_add(&gcall->queue.users, mcptt_id);
}

struct member_selection {
	struct group_call *gcall;
	const struct group *group;
	bool required;
	int err;
};

static void queue_if_selected(void *argument, const char *mcptt_id,
			      const struct db_binding *device UNUSED)
{
	struct member_selection *selection = argument;

	if (!selection->err &&
	    group_find_member(selection->group, mcptt_id)->required == selection->required)
		selection->err = invite_one(selection->gcall, mcptt_id);
}

int invite_affiliated(struct group_call *gcall, const struct group *group)
{
	struct member_selection selection = { gcall, group, true, 0 };
	struct context *context = gcall->call.context;

	affiliation_visit_members(context, group->group_id, queue_if_selected, &selection);
	/* They are awaited only at the start. */
	if (gcall->call.state < CALL_ANSWERED)
		gcall->queue.required = gcall->queue.users.count;
	selection.required = false;
	affiliation_visit_members(context, group->group_id, queue_if_selected, &selection);
	return selection.err;
}
