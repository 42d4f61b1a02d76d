#include "server/call/group/member.h"

#include <errno.h>
#include <stdlib.h>

#include "db/groups.h"
#include "lib/base/clock.h"
#include "server/call/emergency.h"
#include "server/call/group/cdr.h"
#include "server/call/group/sdp.h"
#include "server/call/initial_invite.h"
#include "server/call/media.h"
#include "server/call/release.h"
#include "server/call/store.h"

static struct group_roster *roster_of(const struct call_member *member)
{
	return &group_call_of(member->participant.call)->roster;
}

void member_count(struct call_member *member)
{
	struct group_roster *roster = roster_of(member);

	roster->in_state[member->state]++;
	roster->required_invited += member->is_required && member->state == MEMBER_INVITED;
	roster->connections += member->state == MEMBER_CONNECTED;
	roster->has_had_two |= roster->in_state[MEMBER_CONNECTED] >= 2;
	if (member->participant.number >= roster->next_number)
		roster->next_number = member->participant.number + 1;
}

static void uncount(const struct call_member *member)
{
	struct group_roster *roster = roster_of(member);

	roster->in_state[member->state]--;
	roster->required_invited -= member->is_required && member->state == MEMBER_INVITED;
}

static void enter(struct call_member *member, enum member_state state)
{
	uncount(member);
	member->state = state;
	member_count(member);
	call_notify_subscribers(member->participant.call);
}

static void free_member(struct participant *participant)
{
	struct call_member *member = member_of(participant);

	uncount(member);
	roster_of(member)->packets += participant->leg->media.counts.packets;
	participant_leave(participant);
	free(member);
}

void members_free(struct group_call *gcall)
{
	for (struct participant *each = TAILQ_FIRST(&gcall->call.participants), *next; each;
	     each = next) {
		next = TAILQ_NEXT(each, in_call);
		free_member(each);
	}
}

void member_discard(struct call_member *member)
{
	participant_delete_record(&member->participant);
	free_member(&member->participant);
}

/* The member's entry in the group overrides the user's profile. */
static void apply_entry(struct participant *participant, const struct member_params *params)
{
	const struct group_session *session = &group_call_of(participant->call)->session;
	bool only_listens = session->is_broadcast && !params->is_initiator;

	participant_set_floor_rights(
		participant,
		(uint8_t)group_member_floor_priority(params->entry, participant->max_priority),
		only_listens ||
			group_member_receive_only(params->entry, participant->receive_only));
}

static struct refusal equip(struct participant *participant, const struct member_params *params)
{
	const struct initial_invite *invite = params->invite;
	struct refusal refusal = leg_choose_control_key(participant->leg, params->party->binding);

	if (refusal.status)
		return refusal;
	leg_choose_family(participant->leg, invite ? invite->bodies.sdp : NULL,
			  params->party->binding, invite ? invite->message : NULL);

	int err = participant_open_ports(participant, NULL);

	if (err)
		return call_media_refusal(err);
	return call_record_refusal(participant_add_record(participant));
}

struct refusal member_add(struct call_member **memberp, struct group_call *gcall,
			  const struct member_params *params)
{
	struct call_member *member = calloc(1, sizeof(*member));
	struct participant_params joining = { .user = params->entry->mcptt_id,
					      .role = MEMBER_ROLE,
					      .number = gcall->roster.next_number,
					      .is_invited = !params->invite,
					      .audio = params->audio,
					      .party = params->party };

	if (!member || participant_join(&member->participant, &gcall->call, &joining) != 0) {
		free(member);
		return REFUSAL_NO_MEMORY;
	}
	member->state = params->invite ? MEMBER_CALLING : MEMBER_INVITED;
	member->is_initiator = params->is_initiator;
	member->is_required = params->is_required;
	member->known_state = call_group_state(&gcall->call);
	member_count(member);
	apply_entry(&member->participant, params);

	struct refusal refusal = equip(&member->participant, params);

	if (refusal.status)
		member_discard(member);
	else
		*memberp = member;
	return refusal;
}

/* As in a private call, a users file that has come out short must not cut off an emergency. */
static bool is_deleted_in_emergency(const struct participant *participant)
{
	const struct call *call = participant->call;
	const struct leg *leg = participant->leg;
	const struct group *group = db_group_find(call->context->db, call->group_id);
	struct db_user user;

	return call->emergency.is_on && leg->peer != PEER_PARTNER && group && group->enabled &&
	       group_find_member(group, leg->user) &&
	       db_user_find(call->context->db, leg->user, &user) == ENOENT;
}

bool member_may_stay(const struct call_member *member)
{
	const struct call *call = member->participant.call;
	const char *user = member->participant.leg->user;

	return affiliation_choose_device(call->context, user, call->group_id) ||
	       affiliation_holds(call->context, &(struct group_client){ .mcptt_id = user },
				 call->group_id) ||
	       is_deleted_in_emergency(&member->participant);
}

void member_release(struct call_member *member, enum end_reason reason)
{
	struct call *call = member->participant.call;
	bool was_connected = member->state == MEMBER_CONNECTED;

	if (member->participant.leg->state == LEG_RELEASED)
		return;
	if (member->is_initiator && call->state < CALL_ESTABLISHED) {
		call_release(call, ENDED_BY_SERVER, reason);
		return;
	}
	enter(member, MEMBER_LEFT);
	participant_release(&member->participant, reason, free_member);
	if (was_connected)
		group_cdr_left(member, reason);
}

void member_update_media(struct call_member *member)
{
	member->floor_rank = participant_declared_state(&member->participant);
	if (member->participant.call->media.started && group_sdp_configure_endpoint(member) != 0)
		member_release(member, END_NO_RESOURCES);
}

void member_connect(struct call_member *member)
{
	member->connected_ms = clock_mono_ms();
	enter(member, MEMBER_CONNECTED);
	group_cdr_joined(member);
	member_update_media(member);
	/* The bridge may not have been traced so far. */
	if (member->participant.leg->traced)
		call_media_update(member->participant.call);
}
