#include "tools/ue/offnet/rights.h"

static bool admits(const struct text_list *list, const char *user)
{
	return list->count == 0 || text_list_contains(list, user);
}

static const char *rights_to_mode(const struct profile *profile, enum call_mode mode)
{
	if (mode == MODE_AUTOMATIC && !profile_allows(profile, RIGHT_AUTOMATIC_COMMENCEMENT))
		return "your profile does not allow automatic commencement";
	if (mode == MODE_MANUAL && !profile_allows(profile, RIGHT_MANUAL_COMMENCEMENT))
		return "your profile does not allow manual commencement";
	if (mode == MODE_FORCED && !profile_allows(profile, RIGHT_FORCE_AUTO_ANSWER))
		return "your profile does not allow forcing an answer";
	return NULL;
}

const char *rights_to_call(const struct profile *profile, struct call_request *request)
{
	const char *refusal;

	if (request->mode == MODE_UNSTATED)
		request->mode =
			rights_to_mode(profile, MODE_AUTOMATIC) ? MODE_MANUAL : MODE_AUTOMATIC;
	if (!profile->enabled || !profile_allows(profile, RIGHT_PRIVATE_CALL))
		return "your profile does not allow private calls";
	if ((refusal = rights_to_mode(profile, request->mode)) != NULL)
		return refusal;
	if (!admits(&profile->may_call, request->peer) &&
	    !profile_allows(profile, RIGHT_PRIVATE_CALL_TO_ANY_USER))
		return "your profile does not allow calling this user";
	return request->emergency ? rights_to_declare(profile, request->peer) : NULL;
}

const char *rights_to_be_called(const struct profile *profile, const char *caller)
{
	if (!profile->enabled || !profile_allows(profile, RIGHT_PRIVATE_CALL_PARTICIPATION))
		return "your profile does not allow being called";
	if (!admits(&profile->may_be_called_by, caller) &&
	    !profile_allows(profile, RIGHT_TO_RECEIVE_PRIVATE_CALL_FROM_ANY_USER))
		return "your profile does not allow calls from this user";
	return NULL;
}

const char *rights_to_declare(const struct profile *profile, const char *peer)
{
	if (!profile_allows(profile, RIGHT_EMERGENCY_PRIVATE_CALL))
		return "your profile does not allow emergency calls";
	if (!admits(&profile->emergency_recipients, peer))
		return "your profile does not allow an emergency call to this user";
	return NULL;
}

const char *rights_to_cancel(const struct profile *profile)
{
	if (!profile_allows(profile, RIGHT_CANCEL_PRIVATE_EMERGENCY_CALL))
		return "your profile does not allow cancelling an emergency";
	return NULL;
}
