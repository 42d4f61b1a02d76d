/* The answer of a check, and the Warning texts of TS 24.379 table 4.4.2-2. */
#ifndef AUTHZ_VERDICT_H
#define AUTHZ_VERDICT_H

#include <stdbool.h>

enum warning {
	WARNING_NONE = 0,
	WARNING_NOT_ALLOWED = 100,
	WARNING_SERVICE_AUTHORISATION_FAILED = 101,
	WARNING_ISFOCUS_NOT_ASSIGNED = 104,
	WARNING_NO_PRIVATE_CALLS = 107,
	WARNING_DECLINED = 110,
	WARNING_MAX_CALLS = 124,
	WARNING_NO_AUTOMATIC_COMMENCEMENT = 125,
	WARNING_NO_MANUAL_COMMENCEMENT = 126,
	WARNING_MAY_NOT_BE_CALLED = 127,
	WARNING_MIKEY_AUTHENTICATION_FAILED = 136,
	WARNING_INTEGRITY_CHECK_FAILED = 139,
	WARNING_CANNOT_DECRYPT_XML = 140,
	WARNING_USER_UNKNOWN = 141,
	WARNING_NO_CONTROLLING_FUNCTION = 142,
	WARNING_NO_FORCED_ANSWER = 143,
	WARNING_NOT_THIS_CALLEE = 144,
	WARNING_NO_CALLED_PARTY = 145,
	WARNING_NO_SERVICE_SETTINGS = 146,
	WARNING_INFO_PENDING = 149,
	WARNING_INVALID_COMBINATION = 150,
	WARNING_NOT_THIS_CALLER = 159,
	WARNING_MAX_AUTHORISATIONS = 164,
	WARNING_NOT_INTERCONNECTED = 179
};

/* What goes between the quotes, number first: "107 user not ...". NULL for any other number. */
const char *warning_text(enum warning warning);

struct verdict {
	int status; /* 0 allows; otherwise the SIP status of the refusal */
	enum warning warning;
	const char *reason; /* for the operator: static text that names the rule; never NULL */
};

#define VERDICT_ALLOWED ((struct verdict){ 0, WARNING_NONE, "allowed" })
#define VERDICT(status, warning, reason) ((struct verdict){ (status), (warning), (reason) })

#endif
