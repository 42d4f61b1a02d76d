#include "authz/verdict.h"

#include <stddef.h>

#include "lib/base/util.h"

static const char *const texts[] = {
	[WARNING_NOT_ALLOWED] = "100 function not allowed due to local policy",
	[WARNING_SERVICE_AUTHORISATION_FAILED] = "101 service authorisation failed",
	[WARNING_TOO_MANY_AFFILIATIONS] = "102 too many simultaneous affiliations",
	[WARNING_MAX_GROUP_CALLS] = "103 maximum simultaneous MCPTT group calls reached",
	[WARNING_ISFOCUS_NOT_ASSIGNED] = "104 isfocus not assigned",
	[WARNING_NO_SUBSCRIPTION_IN_BROADCAST] =
		"105 subscription not allowed in a broadcast group call",
	[WARNING_MAY_NOT_JOIN_CHAT] = "106 user not authorised to join chat group",
	[WARNING_NO_PRIVATE_CALLS] = "107 user not authorised to make private calls",
	[WARNING_NO_CHAT_CALLS] = "108 user not authorised to make chat group calls",
	[WARNING_NO_PREARRANGED_CALLS] = "109 user not authorised to make prearranged group calls",
	[WARNING_DECLINED] = "110 user declined the call invitation",
	[WARNING_PROCEEDED_WITHOUT_REQUIRED] =
		"111 group call proceeded without all required group members",
	[WARNING_ABANDONED_WITHOUT_REQUIRED] = ("112 group call abandoned due to required group "
						"members not part of the group session"),
	[WARNING_NO_GROUP_DOCUMENT] = "113 group document does not exist",
	[WARNING_GROUP_DOCUMENT_UNAVAILABLE] = "114 unable to retrieve group document",
	[WARNING_GROUP_DISABLED] = "115 group is disabled",
	[WARNING_NOT_A_MEMBER] = "116 user is not part of the MCPTT group",
	[WARNING_GROUP_IS_PREARRANGED] =
		"117 the group identity indicated in the request is a prearranged group",
	[WARNING_GROUP_IS_CHAT] = "118 the group identity indicated in the request is a chat group",
	[WARNING_MAY_NOT_INITIATE] = "119 user is not authorised to initiate the group call",
	[WARNING_NOT_AFFILIATED] = "120 user is not affiliated to this group",
	[WARNING_MAY_NOT_JOIN] = "121 user is not authorised to join the group call",
	[WARNING_TOO_MANY_PARTICIPANTS] = "122 too many participants",
	[WARNING_SESSION_EXISTS] = "123 MCPTT session already exists",
	[WARNING_MAX_CALLS] = "124 maximum number of private calls reached",
	[WARNING_NO_AUTOMATIC_COMMENCEMENT] =
		"125 user not authorised to make private call with automatic commencement",
	[WARNING_NO_MANUAL_COMMENCEMENT] =
		"126 user not authorised to make private call with manual commencement",
	[WARNING_MAY_NOT_BE_CALLED] = "127 user not authorised to be called in private call",
	[WARNING_MIKEY_AUTHENTICATION_FAILED] =
		"136 authentication of the MIKEY-SAKKE I_MESSAGE failed",
	[WARNING_NO_SUCH_GROUP_CALL] = "137 the indicated group call does not exist",
	[WARNING_NO_CONFERENCE_EVENTS] = "138 subscription of conference events not allowed",
	[WARNING_INTEGRITY_CHECK_FAILED] = "139 integrity protection check failed",
	[WARNING_CANNOT_DECRYPT_XML] = "140 unable to decrypt XML content",
	[WARNING_USER_UNKNOWN] = "141 user unknown to the participating function",
	[WARNING_NO_CONTROLLING_FUNCTION] = "142 unable to determine the controlling function",
	[WARNING_NO_FORCED_ANSWER] = "143 not authorised to force auto answer",
	[WARNING_NOT_THIS_CALLEE] = "144 user not authorised to call this particular user",
	[WARNING_NO_CALLED_PARTY] = "145 unable to determine called party",
	[WARNING_NO_SERVICE_SETTINGS] =
		"146 T-PF unable to determine the service settings for the called user",
	[WARNING_GROUP_REGROUPED] = "148 group is regrouped",
	[WARNING_INFO_PENDING] = "149 SIP INFO request pending",
	[WARNING_INVALID_COMBINATION] = "150 invalid combinations of data received in MIME body",
	[WARNING_NOT_THIS_CALLER] = "159 user not authorised to be called by this originating user",
	[WARNING_NO_SUCH_GROUP] = "163 the group identity indicated in the request does not exist",
	[WARNING_MAX_AUTHORISATIONS] = "164 maximum number of service authorizations reached",
	[WARNING_NO_CALL_ON_PRECONFIGURED] = "167 call is not allowed on the preconfigured group",
	[WARNING_NO_ALERT_ON_PRECONFIGURED] = "168 alert is not allowed on the preconfigured group",
	[WARNING_NOT_INTERCONNECTED] = "179 service not authorized with the interconnected system",
};

const char *warning_text(enum warning warning)
{
	return (size_t)warning < ARRAY_LEN(texts) ? texts[warning] : NULL;
}
