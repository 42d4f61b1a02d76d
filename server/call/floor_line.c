#include "server/call/floor_line.h"

static uint8_t lower(uint8_t a, uint8_t b)
{
	return a < b ? a : b;
}

/* The partner cannot know our user's priority, so it is applied here. */
static struct sdp_floor passed_on(const struct call *call, const struct sdp_media *source)
{
	const struct leg *our_user = &call->legs[CALLEE];

	if (!source)
		return (struct sdp_floor){ 0 };
	return (struct sdp_floor){
		.queueing = source->floor.queueing,
		.has_priority = source->floor.has_priority && !our_user->receive_only,
		.priority = lower(source->floor.priority, our_user->max_priority),
	};
}

struct sdp_floor floor_line_offer(const struct leg *leg, const struct agreement *agreed,
				  const struct sdp_media *source, bool asks_for_floor)
{
	struct sdp_floor floor = { .queueing = leg->call->context->config.floor.queueing,
				   .has_priority = leg->max_priority && !leg->receive_only,
				   .priority = leg->max_priority };

	if (leg->call->media_mode == MEDIA_FORWARD) {
		floor = passed_on(leg->call, source);
		floor.implicit_request = asks_for_floor && source;
		floor.granted = floor.implicit_request && source->floor.granted;
	}
	if (agreed->our_floor) {
		floor.has_floor_ssrc = agreed->our_floor->floor.has_floor_ssrc;
		floor.floor_ssrc = agreed->our_floor->floor.floor_ssrc;
	}
	return floor;
}

/* 14.3: an answer has only parameters that were offered, and mc_ssrc. */
struct sdp_floor floor_line_answer(const struct leg *leg, const struct sdp *offer,
				   const struct sdp_media *source, struct answer_options options)
{
	const struct sdp_floor *offered = &sdp_floor(offer)->floor;
	const struct sdp_media *speech = sdp_speech(offer);
	struct sdp_floor floor = { .queueing = leg->call->context->config.floor.queueing,
				   .has_priority = !leg->receive_only,
				   .priority = leg->max_priority,
				   .implicit_request = options.takes_floor_request,
				   .granted = options.grants_floor,
				   .has_ssrc = true,
				   .ssrc = speech->has_ssrc ? speech->ssrc : ~leg->ssrc };

	if (leg->call->media_mode == MEDIA_FORWARD) {
		floor = passed_on(leg->call, source);
		if (source && options.other_has_answered && leg->side == CALLEE) {
			floor.implicit_request = source->floor.implicit_request;
			floor.granted = source->floor.granted;
			floor.has_ssrc = source->floor.has_ssrc;
			floor.ssrc = source->floor.ssrc;
		}
	}
	floor.queueing &= offered->queueing;
	floor.has_priority &= offered->has_priority;
	floor.priority = lower(floor.priority, offered->priority);
	floor.implicit_request &= offered->implicit_request;
	floor.granted &= offered->granted && floor.implicit_request;
	floor.has_ssrc &= floor.implicit_request;
	floor.has_floor_ssrc = offered->has_floor_ssrc;
	floor.floor_ssrc = leg->ssrc == offered->floor_ssrc ? leg->ssrc - 1 : leg->ssrc;
	return floor;
}
