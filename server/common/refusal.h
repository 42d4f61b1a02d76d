/* Why a request is refused, and what its response says of that. */
#ifndef SERVER_COMMON_REFUSAL_H
#define SERVER_COMMON_REFUSAL_H

#include "authz/verdict.h"
#include "lib/wire/mcptt_info.h"
#include "lib/sip/request.h"
#include "server/config/config.h"

/* The texts are static. */
struct refusal {
	int status; /* 0: not refused */
	enum warning warning;
	const char *reason; /* for the log */
	const char *phrase; /* NULL for the status's usual one */
	bool server_wide;   /* a 503 that any other request would get too */
	/* The state that still holds, for an mcptt-info body (TS 24.379 6.3.3.1.14). */
	enum indicator emergency;
	enum indicator alert;
	enum indicator imminent_peril;
};

#define REFUSAL(code, number, text)                                                                \
	((struct refusal){ .status = (code), .warning = (number), .reason = (text) })
#define REFUSAL_BUSY(text)                                                                         \
	((struct refusal){ .status = 503, .reason = (text), .server_wide = true })
#define NOT_ACCEPTABLE(text) REFUSAL(488, WARNING_NONE, text)
#define NO_REFUSAL REFUSAL(0, WARNING_NONE, "allowed")
#define REFUSAL_NO_MEMORY REFUSAL(500, WARNING_NONE, "out of memory")
#define REFUSAL_STORE_UNREADABLE REFUSAL(500, WARNING_NONE, "the user store cannot be read")

struct refusal refusal_of(struct verdict verdict);

/* Warning, Retry-After, Min-SE, Min-Expires and the body, as each applies. */
void refusal_describe(const struct refusal *refusal, const struct config *config,
		      struct content *content);
/* Answers with that, logs `request_refused` and frees the request. */
void refusal_send(struct refusal refusal, const struct config *config, struct request *request);

/* TS 24.379 4.4. WARNING_NONE adds nothing. */
void content_add_warning(struct content *content, const struct config *config,
			 enum warning warning);
/* Makes it the whole body. */
void content_set_info(struct content *content, const struct mcptt_info *info);
/* The same for a body that says no more than this. One that says nothing adds none. */
void content_set_indication(struct content *content, struct emergency_indication indication);

#endif
