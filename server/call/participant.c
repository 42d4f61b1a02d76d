#include "server/call/participant.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/declarations.h"
#include "db/emergencies.h"
#include "server/common/tracing.h"

struct user_participants {
	struct table_entry entry;
	TAILQ_HEAD(, participant) list;
	char user[];
};

static struct user_participants *find_user(const struct calls *calls, const char *user)
{
	struct table_entry *entry = table_find(&calls->by_user, user);

	return entry ? CONTAINER_OF(entry, struct user_participants, entry) : NULL;
}

static struct user_participants *find_or_add_user(struct calls *calls, const char *user)
{
	struct user_participants *known = find_user(calls, user);
	size_t size = strlen(user) + 1;
	struct user_participants *added = known ? NULL : calloc(1, sizeof(*added) + size);

	if (!added)
		return known;
	memcpy(added->user, user, size);
	TAILQ_INIT(&added->list);
	if (table_add(&calls->by_user, &added->entry, added->user) == 0)
		return added;
	free(added);
	return NULL;
}

static enum peer peer_of(const struct config *config, const struct authz_party *party)
{
	if (!party || !party->binding)
		return PEER_PARTNER;
	return config_has_core(config) ? PEER_BEHIND_CORE : PEER_DIRECT;
}

static void take_profile(struct participant *participant, const struct authz_party *party)
{
	const struct config *config = &participant->call->context->config;

	if (party->binding) {
		participant->receive_only = party->user.receive_only;
		participant->shares_location =
			db_user_allows(&party->user, RIGHT_LOCATION_INFO_WHEN_TALKING);
		participant->max_priority = (uint8_t)party->user.floor_priority;
	} else {
		/* Another agency's user pre-empts ours only in an emergency. */
		participant->shares_location = true;
		participant->max_priority = (uint8_t)(config->floor.preempt_priority - 1);
	}
}

int participant_join(struct participant *participant, struct call *call,
		     const struct participant_params *params)
{
	struct leg_params leg = { .session_id = call->id,
				  .user = params->user,
				  .peer = peer_of(&call->context->config, params->party),
				  .is_outgoing = params->is_invited,
				  .partner_is_focus = !call->is_controlling,
				  .audio = params->audio,
				  .floor_control = call->floor_control };

	*participant = (struct participant){ .call = call,
					     .role = params->role,
					     .number = params->number };
	if (leg_new(&participant->leg, call->context, &leg, call->ops->leg_handler, participant))
		return ENOMEM;
	participant->user_entry = find_or_add_user(call->calls, params->user);
	if (!participant->user_entry) {
		leg_free(participant->leg);
		return ENOMEM;
	}
	TAILQ_INSERT_TAIL(&participant->user_entry->list, participant, of_user);
	/* Stored participants come in any order. */
	if (params->number == 0)
		TAILQ_INSERT_HEAD(&call->participants, participant, in_call);
	else
		TAILQ_INSERT_TAIL(&call->participants, participant, in_call);
	call->calls->stats.legs++;
	if (params->party)
		take_profile(participant, params->party);
	return 0;
}

void participant_leave(struct participant *participant)
{
	struct user_participants *user = participant->user_entry;

	participant->call->calls->stats.legs--;
	db_sync_cancel(&participant->stored);
	TAILQ_REMOVE(&participant->call->participants, participant, in_call);
	TAILQ_REMOVE(&user->list, participant, of_user);
	if (TAILQ_EMPTY(&user->list)) {
		table_remove(&participant->call->calls->by_user, &user->entry);
		free(user);
	}
	leg_free(participant->leg);
}

static void on_stored(struct db_waiter *waiter, int err UNUSED)
{
	struct participant *participant = CONTAINER_OF(waiter, struct participant, stored);

	participant->when_stored(participant);
}

void participant_when_stored(struct participant *participant,
			     void (*next)(struct participant *participant))
{
	participant->when_stored = next;
	db_sync(participant->call->context->db, &participant->stored, on_stored);
}

struct participant *participant_first_of_user(const struct calls *calls, const char *user)
{
	struct user_participants *found = find_user(calls, user);

	return found ? TAILQ_FIRST(&found->list) : NULL;
}

struct participant *participant_find(const struct call *call, const char *user)
{
	FOR_EACH_PARTICIPANT_OF_USER (participant, call->calls, user) {
		if (participant->call == call && participant->leg->state != LEG_RELEASED)
			return participant;
	}
	return NULL;
}

void participant_set_floor_rights(struct participant *participant, uint8_t max_priority,
				  bool receive_only)
{
	participant->max_priority = max_priority;
	participant->receive_only = receive_only;
}

void participant_update_trace(struct participant *participant)
{
	struct leg *leg = participant->leg;

	leg_trace(leg, tracing_is_on(leg->context, leg->user));
	participant->call->traced |= leg->traced;
}

void participant_take_privacy(struct participant *participant, const struct message *message)
{
	participant->privacy = message_wants_privacy(message);
}

bool participant_is_anonymous(const struct participant *participant)
{
	return participant->privacy && !participant_has_emergency(participant);
}

bool user_is_in_emergency(struct db *db, const char *user)
{
	const struct db_emergency *state = db_emergency_find(db, user);

	return state && !state->alert_only;
}

enum group_state participant_declared_state(const struct participant *participant)
{
	const struct call *call = participant->call;
	const char *user = participant->leg->user;

	if (!call->group_id || !call->emergency.priority)
		return GROUP_NORMAL;
	if (db_declaration_find(call->context->db, DECLARED_EMERGENCY, user, call->group_id))
		return GROUP_IN_EMERGENCY;
	return db_declaration_find(call->context->db, DECLARED_IMMINENT_PERIL, user, call->group_id)
		       ? GROUP_IN_PERIL
		       : GROUP_NORMAL;
}

/* A partner may clear its user's state without telling us, so only this call's is believed. */
bool participant_overrides(const struct participant *participant)
{
	const struct leg *leg = participant->leg;

	if (participant_declared_state(participant) == GROUP_IN_EMERGENCY)
		return true;
	return (leg->peer != PEER_PARTNER || participant->raised_emergency) &&
	       user_is_in_emergency(leg->context->db, leg->user);
}

bool participant_has_emergency(const struct participant *participant)
{
	return participant_declared_state(participant) == GROUP_IN_EMERGENCY ||
	       (participant->raised_emergency && participant_overrides(participant));
}

struct sdp_floor participant_floor_offer(const struct participant *participant)
{
	return (struct sdp_floor){
		.queueing = participant->call->context->config.floor.queueing,
		.has_priority = participant->max_priority && !participant->receive_only,
		.priority = participant->max_priority,
	};
}

struct sdp_floor participant_floor_answer(const struct participant *participant,
					  const struct sdp *offer)
{
	const struct sdp_media *speech = sdp_speech(offer);
	struct sdp_floor floor = participant_floor_offer(participant);

	floor.has_priority = !participant->receive_only;
	floor.has_ssrc = true;
	floor.ssrc = speech->has_ssrc ? speech->ssrc : ~participant->leg->sdp.ssrc;
	return floor;
}

void participant_describe_endpoint(const struct participant *participant,
				   const struct agreement *agreed, struct endpoint_config *config)
{
	const struct call *call = participant->call;

	leg_describe_endpoint(participant->leg, agreed, config);
	config->user.privacy = participant_is_anonymous(participant);
	config->user.receive_only = participant->receive_only;
	config->user.shares_location = participant->shares_location;
	config->user.emergency = participant_overrides(participant);
	config->user.imminent_peril = participant_declared_state(participant) == GROUP_IN_PERIL;
	/* A partner's floor server does not know that this user may only listen. */
	if (call->floor_control && !call->is_controlling && participant->receive_only &&
	    !config->user.emergency)
		config->may_send = false;
}

int participant_configure_endpoint(struct participant *participant, struct endpoint_config *config)
{
	struct attach_params params = { .label = participant->role, .number = participant->number };
	int err = leg_configure_endpoint(participant->leg, participant->call->media.bridge, params,
					 config);

	explicit_bzero(config, sizeof(*config));
	return err;
}
