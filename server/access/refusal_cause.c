#include "server/access/refusal_cause.h"

const char *const refusal_cause_names[REFUSAL_CAUSE_COUNT] = {
	[REFUSED_OTHER] = "other",
	[REFUSED_UNKNOWN_USER] = "unknown_user",
	[REFUSED_USER_DISABLED] = "user_disabled",
	[REFUSED_NO_PASSWORD] = "no_password",
	[REFUSED_WRONG_USERNAME] = "wrong_username",
	[REFUSED_WRONG_PASSWORD] = "wrong_password",
	[REFUSED_BAD_TOKEN] = "bad_token",
	[REFUSED_BAD_KEY] = "bad_key",
	[REFUSED_MAX_DEVICES] = "max_devices",
	[REFUSED_TOO_BRIEF] = "too_brief",
	[REFUSED_MALFORMED] = "malformed",
	[REFUSED_OVERLOAD] = "overload",
};

enum refusal_cause refusal_cause_of(const struct refusal *refusal)
{
	if (refusal->warning == WARNING_SERVICE_AUTHORISATION_FAILED)
		return REFUSED_BAD_TOKEN;
	if (refusal->warning == WARNING_MIKEY_AUTHENTICATION_FAILED)
		return REFUSED_BAD_KEY;
	if (refusal->warning == WARNING_MAX_AUTHORISATIONS)
		return REFUSED_MAX_DEVICES;
	switch (refusal->status) {
	case 400:
		return REFUSED_MALFORMED;
	case 423:
		return REFUSED_TOO_BRIEF;
	case 503:
		return REFUSED_OVERLOAD;
	default:
		return REFUSED_OTHER;
	}
}

const char *refusal_cause_text(enum refusal_cause cause)
{
	static const char *const texts[REFUSAL_CAUSE_COUNT] = {
		[REFUSED_UNKNOWN_USER] = "unknown user",
		[REFUSED_USER_DISABLED] = "the user is disabled",
		[REFUSED_NO_PASSWORD] = "the user has no password",
		[REFUSED_WRONG_USERNAME] = "the Digest username is not that of the public identity",
		[REFUSED_WRONG_PASSWORD] = "wrong password",
	};

	return texts[cause];
}

void refusal_count(struct refusal_counts *counts, enum refusal_cause cause)
{
	counts->by_cause[cause]++;
}
