#include "server/call/group/store.h"

#include <stdlib.h>

#include "lib/base/clock.h"
#include "server/call/group/emergency.h"
#include "server/call/group/invite.h"
#include "server/call/group/member.h"
#include "server/call/group/session.h"
#include "server/call/group/start.h"
#include "server/call/media.h"
#include "server/call/recovery.h"
#include "server/call/store.h"
#include "server/common/stored_fields.h"

#define DIALOG_PART "dialog"
#define SESSION(name, member, kind, max) STORED_FIELD(struct group_session, name, member, kind, max)
#define MEMBER(name, member, kind, max) STORED_FIELD(struct stored_member, name, member, kind, max)

static const struct stored_field session_fields[] = {
	SESSION("initiator", initiator, TEXT, 0),
	SESSION("hides_initiator", hides_initiator, NUMBER, 1),
	SESSION("group_type", type, NUMBER, GROUP_CHAT),
	SESSION("broadcast", is_broadcast, NUMBER, 1),
	SESSION("audio_cut_in", audio_cut_in, NUMBER, 1),
	SESSION("audio", audio, NUMBER, AUDIO_END_TO_END),
	SESSION("codec_sdp", codec_sdp, TEXT, 0),
	SESSION("hang_time_ms", hang_time_ms, NUMBER, 0),
	SESSION("max_duration_ms", max_duration_ms, NUMBER, UINT64_C(1) << 48),
	{ 0 },
};

/* What must be known before the participant is made. */
struct stored_member {
	unsigned number;
	bool is_invited;
	bool is_initiator;
	bool has_floor;
	int64_t connected_ms;
	enum group_state known_state;
	struct leg_restores restores;
};

static const struct stored_field member_fields[] = {
	MEMBER("number", number, NUMBER, INT32_MAX),
	MEMBER("is_invited", is_invited, NUMBER, 1),
	MEMBER("is_initiator", is_initiator, NUMBER, 1),
	MEMBER("has_floor", has_floor, NUMBER, 1),
	MEMBER("connected", connected_ms, TIME, 0),
	MEMBER("known_state", known_state, NUMBER, GROUP_IN_EMERGENCY),
	MEMBER("leg_restores", restores.leg, NUMBER, 0),
	MEMBER("media_restores", restores.checkpoint, NUMBER, 0),
	{ 0 },
};

void group_store_write(const struct call *call, const struct participant *participant,
		       struct buf *out)
{
	const struct leg *leg = participant->leg;
	struct stored_member member = {
		.number = participant->number,
		.is_invited = leg->is_outgoing,
		.is_initiator = member_of(participant)->is_initiator,
		.has_floor = leg->sdp.floor_control,
		.connected_ms = member_of(participant)->connected_ms,
		.known_state = member_of(participant)->known_state,
		.restores = { leg->media.restores, leg->media.checkpoint.restores },
	};

	stored_fields_write(out, session_fields, &group_call_of(call)->session);
	stored_fields_write(out, member_fields, &member);
	participant_write(participant, DIALOG_PART, out);
}

static bool load_member(struct call *call, struct pairs part, struct pairs saved)
{
	struct call_member *member = calloc(1, sizeof(*member));
	struct stored_member stored;

	if (!member || !stored_fields_read(part, member_fields, &stored) ||
	    !participant_load(&member->participant, call,
			      (struct participant_params){ .role = MEMBER_ROLE,
							   .number = stored.number,
							   .is_invited = stored.is_invited },
			      DIALOG_PART, stored.restores, saved)) {
		free(member);
		return false;
	}

	struct leg *leg = member->participant.leg;

	if (!stored.has_floor)
		sdp_session_drop_floor(&leg->sdp);
	/* Only a leg that was answered is stored with its ports. */
	member->state = addr_is_set(&leg->sdp.ports.rtp) ? MEMBER_CONNECTED : MEMBER_INVITED;
	member->is_initiator = stored.is_initiator;
	member->known_state = stored.known_state;
	member->connected_ms = stored.connected_ms ? stored.connected_ms : clock_mono_ms();
	member_count(member);
	return true;
}

static struct call *load_call(const struct call_ops *ops, struct calls *calls, const char *id,
			      struct pairs part)
{
	struct call *call = pairs_get(part, "group") ? call_load(calls, ops, id, true, part) : NULL;

	if (!call)
		return NULL;
	invite_queue_init(group_call_of(call), start_on_not_reached);
	group_emergency_init(group_call_of(call));
	call_enter(call, CALL_ESTABLISHED);
	if (stored_fields_read(part, session_fields, &group_call_of(call)->session) &&
	    group_session_reopen(group_call_of(call)) == 0)
		return call;
	call_free(call);
	return NULL;
}

struct call *group_store_load(const struct call_ops *ops, struct calls *calls, const char *id,
			      struct pairs saved)
{
	struct pairs part = pairs_section(saved, "part", "call");
	struct call *call = call_find(calls, id);

	if (call && (call->ops != ops || call->state == CALL_ENDING))
		return NULL;
	if (!call && !(call = load_call(ops, calls, id, part)))
		return NULL;
	if (load_member(call, part, saved))
		return call;
	if (TAILQ_EMPTY(&call->participants))
		call_free(call);
	return NULL;
}

/* The count of restores keeps SRTP indices apart, so it is stored before a packet is sent. */
static void start_media(struct call *call)
{
	group_emergency_follow(group_call_of(call), NULL);
	if (!call->media.started)
		call_media_start(call, NULL);
	else
		call_media_update(call);
	FOR_EACH_PARTICIPANT (participant, call)
		leg_advance(participant->leg);
}

static bool is_still_a_member(const struct participant *participant)
{
	const struct call *call = participant->call;
	const struct group *group = db_group_find(call->context->db, call->group_id);

	return group && group->enabled && group_find_member(group, participant->leg->user);
}

void group_store_resume(struct call *call)
{
	struct participant *participant = TAILQ_LAST(&call->participants, participant_list);
	struct call_member *member = member_of(participant);

	if (!call->when_stored && !call->media.started)
		call_count_restore(call);
	call_when_stored(call, start_media);
	participant_update_trace(participant);
	if (!is_still_a_member(participant)) {
		member_release(member, END_DEAFFILIATED);
	} else if (member->state != MEMBER_CONNECTED || !leg_reclaim_media(participant->leg) ||
		   participant_open_ports(participant) != 0) {
		member_release(member, END_NOT_RESTORED);
	} else {
		participant_resume(participant);
		participant_save(participant);
	}
}
