/*
 * A caller and a callee as the server of tests/unit/server_rig.h sees them through its SIP core.
 * They send only what the test tells them to, over UDP, and share no code with the server's stack.
 * A message is its text, which lasts until the next call begins.
 */
#ifndef TESTS_UNIT_SCRIPTED_UA_H
#define TESTS_UNIT_SCRIPTED_UA_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "tests/unit/sample_files.h"
#include "tests/unit/server_rig.h"

#define UA_MESSAGE_SIZE 4096
#define UA_MAX_MESSAGES 128
#define UA_VALUE_SIZE 256

struct ua_history {
	struct ua_message {
		char text[UA_MESSAGE_SIZE];
		unsigned copies; /* more than 1 if the server has repeated it */
	} messages[UA_MAX_MESSAGES];
	size_t count;
};

struct scripted_ua {
	const char *name;
	unsigned media_port;
	char call_id[UA_VALUE_SIZE];
	char local[UA_VALUE_SIZE]; /* From of its requests */
	char remote[UA_VALUE_SIZE];
	unsigned cseq;
	unsigned sdp_version;
	struct ua_history sent, received; /* without 100 Trying */
	size_t taken;                     /* of those received */
};

/* ana calls ben. */
extern struct scripted_ua *const caller, *const callee;

/* What a message has besides the headers that SIP demands. Each member may be left out. */
struct ua_extras {
	const char *headers; /* each ends in CRLF */
	bool sdp;
	const char *audio_lines;
	const char *floor_fmtp; /* follows mc_queueing */
	const char *info;       /* children of <mcptt-Params> */
};

#define EXTRAS(...) ((struct ua_extras){ __VA_ARGS__ })
#define NO_EXTRAS EXTRAS(0)
#define WITH_SDP EXTRAS(.sdp = true)
#define WITH_HOLD EXTRAS(.sdp = true, .audio_lines = "a=sendonly\r\n")
#define TO_GROUP                                                                                   \
	"<session-type>prearranged</session-type>"                                                 \
	"<mcptt-request-uri>sip:fire@" RIG_DOMAIN "</mcptt-request-uri>"

#define INDICATION(name, value)                                                                    \
	"<" name " type=\"Normal\"><mcpttBoolean>" value "</mcpttBoolean></" name ">"
#define EMERGENCY_PRIORITY "Resource-Priority: mcpttp.15\r\n"
#define WITH_EMERGENCY(alert)                                                                      \
	EXTRAS(.headers = EMERGENCY_PRIORITY, .sdp = true,                                         \
	       .info = INDICATION("emergency-ind", "true") INDICATION("alert-ind", alert))

/* Starts the server, and registers both. */
void uas_start(struct rig_settings settings);
/* A test's teardown. */
int uas_stop(void **state);

#define start_server(...) uas_start((struct rig_settings){ __VA_ARGS__ })
#define CALL_TEST(name) cmocka_unit_test_teardown(name, uas_stop)

void uas_forget_call(void);

/* Each of these returns what it has sent. The server reads it when it next runs. */
/* Both forget the call before. */
const char *ua_call(struct ua_extras extras);
const char *ua_request(struct scripted_ua *ua, const char *method, struct ua_extras extras);
const char *ua_respond(struct scripted_ua *ua, const char *request, int status,
		       struct ua_extras extras);
const char *ua_ack(struct scripted_ua *ua, const char *response, struct ua_extras extras);
const char *ua_cancel(struct scripted_ua *ua, const char *invite);
void ua_send_again(const char *message);

/* The value of the first such header, or "". It lasts for eight calls. */
const char *text_header(const char *message, const char *name);
/* 0 for a request. */
int text_status(const char *message);
unsigned text_cseq(const char *message);
/* "BYE" for a request, and "200 BYE" for a response. It lasts as long. */
const char *text_summary(const char *message);

/* The next message that is no repeat, or NULL. The server does not run. */
const char *ua_take(struct scripted_ua *ua);
/* How often a message that was received has come so far. */
unsigned ua_copies(const char *message);

/* Runs the server, but not the clock, until the next message has come. It must have this summary.
 */
#define expect(ua, summary) check_next(ua, summary, __FILE__, __LINE__)
const char *check_next(struct scripted_ua *ua, const char *summary, const char *file, int line);
/* Moves the clock. Neither party may get anything new meanwhile. */
#define expect_silence_for(ms) check_silence(ms, __FILE__, __LINE__)
void check_silence(int64_t ms, const char *file, int line);
/* Neither party gets anything new before that time, which has then just come. */
#define advance_to_deadline(ms) (expect_silence_for((ms)-1), rig_advance(1))

/* The caller has had its 183. Returns the callee's INVITE, which has had 100. */
const char *reach_callee(struct ua_extras offer);
/* Returns the caller's 200, which is not acknowledged yet. */
const char *answer_call(const char *invite, struct ua_extras answer);
void establish_call(struct ua_extras offer, struct ua_extras answer);
/* Answers the BYE that comes next. Returns it. */
const char *accept_bye(struct scripted_ua *ua);
/* Both parties get a BYE, the log gives this reason=..., and nothing of the call is left. */
void expect_release_by_server(const char *reason_field);
/* Answers a request of the server's with 200, and takes the ACK if it is an INVITE. */
void accept_request(struct scripted_ua *ua, const char *request, struct ua_extras extras);
/* The same with a failure. */
void refuse_request(struct scripted_ua *ua, const char *request, int status);

#endif
