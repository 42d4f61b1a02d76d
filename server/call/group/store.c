#include "server/call/group/store.h"

#include <errno.h>
#include <stdlib.h>

#include "db/calls.h"
#include "lib/base/clock.h"
#include "server/call/group/emergency.h"
#include "server/call/group/invite.h"
#include "server/call/group/member.h"
#include "server/call/group/session.h"
#include "server/call/group/start.h"
#include "server/call/media.h"
#include "server/call/recovery.h"
#include "server/call/release.h"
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

struct refusal group_store_add(const struct call *call)
{
	int err = db_call_add(call->context->db, call->id, call->group_id, call->group_id);

	/* In a cluster it is there already, as the claim on the group. */
	return call_record_refusal(err == EEXIST ? 0 : err);
}

static void write_member(const struct participant *participant, struct buf *out)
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

	stored_fields_write(out, member_fields, &member);
	participant_write(participant, DIALOG_PART, out);
}

void group_store_write(const struct call *call, const struct participant *participant,
		       struct buf *out)
{
	if (participant) {
		write_member(participant, out);
		return;
	}
	stored_fields_write(out, session_fields, &group_call_of(call)->session);
	pairs_add_int(out, "invites_queued", invites_queued(group_call_of(call)) != 0);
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
	member->awaits_resume = true;
	member_count(member);
	return true;
}

static bool load_session(struct call *call, struct pairs part)
{
	struct group_call *gcall = group_call_of(call);

	gcall->had_invites_queued = pairs_get_int(part, "invites_queued") != 0;
	if (call_load_fields(call, part) &&
	    stored_fields_read(part, session_fields, &gcall->session))
		return true;
	/* As without this record: the legs are only ended. */
	call_enter(call, CALL_INVITING);
	return false;
}

struct call *group_store_load(const struct call_ops *ops, struct calls *calls, const char *id,
			      struct pairs saved)
{
	struct pairs part = pairs_section(saved, "part", "call");
	struct call *call = call_find(calls, id);
	bool is_member = pairs_get(pairs_section(saved, "part", MEMBER_ROLE), "user") != NULL;
	bool is_new = !call;

	if (call && (call->ops != ops || call->state == CALL_ENDING))
		return NULL;
	if (is_new) {
		if (!pairs_get(part, "group") || !(call = call_load(calls, ops, id, true, part)))
			return NULL;
		invite_queue_init(group_call_of(call), start_on_not_reached);
		group_emergency_init(group_call_of(call));
	}
	if (is_member ? load_member(call, part, saved) : load_session(call, part))
		return call;
	if (is_new)
		call_free(call);
	return NULL;
}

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

/* A node that has only just dropped the same call must wait for its ports to close. */
static void reopen_ports(struct call *call)
{
	FOR_EACH_PARTICIPANT (participant, call) {
		if (member_of(participant)->state != MEMBER_CONNECTED ||
		    participant->leg->media.endpoint)
			continue;

		int err = participant_open_ports(participant,
						 call->media.started ? NULL : reopen_ports);

		if (err == EAGAIN)
			return;
		if (err)
			member_release(member_of(participant), END_NOT_RESTORED);
	}
	/* The count of restores keeps SRTP indices apart, so it is stored before a packet is sent.
	 */
	call_when_stored(call, start_media);
}

/* The files may have changed while the server was down, and other nodes were not. */
static void resume_member(struct call_member *member)
{
	struct participant *participant = &member->participant;

	member->awaits_resume = false;
	if (!member_may_stay(member)) {
		member_release(member, END_DEAFFILIATED);
	} else if (member->state != MEMBER_CONNECTED) {
		/* Our offer was not stored, so its answer would be of no use. */
		member_release(member, END_NOT_RESTORED);
		invite_one(group_call_of(participant->call), participant->leg->user);
	} else if (!leg_reclaim_media(participant->leg)) {
		member_release(member, END_NOT_RESTORED);
	} else {
		participant_save(participant);
	}
}

/* Also of those who are about to be released: a BYE would wait for an ACK that has come already. */
static void resume_dialogs(struct call *call)
{
	FOR_EACH_PARTICIPANT (participant, call) {
		const struct call_member *member = member_of(participant);

		if (member->awaits_resume && member->state == MEMBER_CONNECTED &&
		    call->state != CALL_ENDING)
			participant_resume(participant);
	}
}

static bool reopen_call(struct call *call)
{
	if (call->state < CALL_ANSWERED)
		return false;
	call_enter(call, CALL_ESTABLISHED);
	/* Another node may have started the group's next call while this one was away. */
	if (db_call_node_of_group(call->context->db, call->group_id) ||
	    group_session_reopen(group_call_of(call)) != 0)
		return false;
	call_count_restore(call);
	return true;
}

/* Records that there was no memory for come later, to a call that has its bridge already. */
void group_store_resume(struct call *call)
{
	struct group_call *gcall = group_call_of(call);
	const struct group *group = db_group_find(call->context->db, call->group_id);

	if (TAILQ_EMPTY(&call->participants)) {
		call_delete_records(call);
		call_free(call);
		return;
	}
	call_update_trace(call);
	resume_dialogs(call);
	if (call->state == CALL_ENDING)
		return;
	if (!call->media.bridge && !reopen_call(call)) {
		call_release(call, ENDED_BY_SERVER, END_NOT_RESTORED);
		return;
	}
	FOR_EACH_PARTICIPANT (participant, call) {
		if (member_of(participant)->awaits_resume && call->state != CALL_ENDING)
			resume_member(member_of(participant));
	}
	if (call->state == CALL_ENDING)
		return;
	if (gcall->had_invites_queued && group)
		invite_affiliated(gcall, group);
	gcall->had_invites_queued = false;
	call_save(call);
	reopen_ports(call);
}
