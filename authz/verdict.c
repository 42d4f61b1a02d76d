#include "authz/verdict.h"

#include <stddef.h>

#include "lib/base/util.h"

static const char *const texts[] = {
	[WARNING_NOT_ALLOWED] = "100 function not allowed due to local policy",
	[WARNING_SERVICE_AUTHORISATION_FAILED] = "101 service authorisation failed",
	[WARNING_ISFOCUS_NOT_ASSIGNED] = "104 isfocus not assigned",
	[WARNING_NO_PRIVATE_CALLS] = "107 user not authorised to make private calls",
	[WARNING_DECLINED] = "110 user declined the call invitation",
	[WARNING_MAX_CALLS] = "124 maximum number of private calls reached",
	[WARNING_NO_AUTOMATIC_COMMENCEMENT] =
		"125 user not authorised to make private call with automatic commencement",
	[WARNING_NO_MANUAL_COMMENCEMENT] =
		"126 user not authorised to make private call with manual commencement",
	[WARNING_MAY_NOT_BE_CALLED] = "127 user not authorised to be called in private call",
	[WARNING_MIKEY_AUTHENTICATION_FAILED] =
		"136 authentication of the MIKEY-SAKKE I_MESSAGE failed",
	[WARNING_INTEGRITY_CHECK_FAILED] = "139 integrity protection check failed",
	[WARNING_CANNOT_DECRYPT_XML] = "140 unable to decrypt XML content",
	[WARNING_USER_UNKNOWN] = "141 user unknown to the participating function",
	[WARNING_NO_CONTROLLING_FUNCTION] = "142 unable to determine the controlling function",
	[WARNING_NO_FORCED_ANSWER] = "143 not authorised to force auto answer",
	[WARNING_NOT_THIS_CALLEE] = "144 user not authorised to call this particular user",
	[WARNING_NO_CALLED_PARTY] = "145 unable to determine called party",
	[WARNING_NO_SERVICE_SETTINGS] =
		"146 T-PF unable to determine the service settings for the called user",
	[WARNING_INFO_PENDING] = "149 SIP INFO request pending",
	[WARNING_INVALID_COMBINATION] = "150 invalid combinations of data received in MIME body",
	[WARNING_NOT_THIS_CALLER] = "159 user not authorised to be called by this originating user",
	[WARNING_MAX_AUTHORISATIONS] = "164 maximum number of service authorizations reached",
	[WARNING_NOT_INTERCONNECTED] = "179 service not authorized with the interconnected system",
};

const char *warning_text(enum warning warning)
{
	return (size_t)warning < ARRAY_LEN(texts) ? texts[warning] : NULL;
}
