#include "server/call/relay/floor_line.h"

/* The partner cannot know our user's priority, so it is applied here. */
static struct sdp_floor passed_on(const struct call *call, const struct sdp_media *source)
{
	const struct relay_call *relay = relay_call_of(call);
	const struct participant *our_user =
		relay->caller.leg->peer == PEER_PARTNER ? &relay->callee : &relay->caller;

	if (!source)
		return (struct sdp_floor){ 0 };
	return (struct sdp_floor){
		.queueing = source->floor.queueing,
		.has_priority = source->floor.has_priority && !our_user->receive_only,
		.priority = source->floor.priority < our_user->max_priority
				    ? source->floor.priority
				    : our_user->max_priority,
	};
}

struct sdp_floor floor_line_offer(const struct participant *party, const struct sdp_media *source,
				  bool asks_for_floor)
{
	if (party->call->is_controlling)
		return participant_floor_offer(party);

	struct sdp_floor floor = passed_on(party->call, source);

	floor.implicit_request = asks_for_floor && source;
	floor.granted = floor.implicit_request && source->floor.granted;
	return floor;
}

struct sdp_floor floor_line_answer(const struct participant *party, const struct sdp *offer,
				   const struct sdp_media *source, struct answer_options options)
{
	struct sdp_floor floor;

	if (party->call->is_controlling) {
		floor = participant_floor_answer(party, offer);
		floor.implicit_request = options.takes_floor_request;
		floor.granted = options.grants_floor;
		return floor;
	}
	floor = passed_on(party->call, source);
	if (source && options.other_has_answered && party->leg->peer != PEER_PARTNER) {
		floor.implicit_request = source->floor.implicit_request;
		floor.granted = source->floor.granted;
		floor.has_ssrc = source->floor.has_ssrc;
		floor.ssrc = source->floor.ssrc;
	}
	return floor;
}
