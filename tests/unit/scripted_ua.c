#include "tests/unit/scripted_ua.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/addr.h"
#include "lib/base/text.h"

#define SERVICE_URI "sip:mcptt@" RIG_DOMAIN
#define ICSI "urn:urn-7:3gpp-service.ims.icsi.mcptt"
#define ICSI_TAG "+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\""
#define INFO_TYPE "application/vnd.3gpp.mcptt-info+xml"

static struct scripted_ua uas[] = { { .name = "ana", .media_port = 30000 },
				    { .name = "ben", .media_port = 30010 } };
struct scripted_ua *const caller = &uas[0], *const callee = &uas[1];

static int core_socket = -1;
static unsigned serial; /* for Call-IDs and branches */

static char *next_value(void)
{
	static char values[8][UA_VALUE_SIZE];
	static size_t used;

	return values[used++ % ARRAY_LEN(values)];
}

const char *text_header(const char *message, const char *name)
{
	char *value = next_value();

	text_format(value, UA_VALUE_SIZE, "\r\n%s: ", name);

	const char *found = strstr(message, value);

	found = found && found < strstr(message, "\r\n\r\n") ? found + strlen(value) : "";
	text_format(value, UA_VALUE_SIZE, "%.*s", (int)strcspn(found, "\r"), found);
	return value;
}

int text_status(const char *message)
{
	return strncmp(message, "SIP/2.0 ", 8) == 0 ? (int)strtol(message + 8, NULL, 10) : 0;
}

const char *text_summary(const char *message)
{
	const char *method = strchr(text_header(message, "CSeq"), ' ');
	char *summary = next_value();

	assert_non_null(method);
	if (!text_status(message))
		return method + 1;
	text_format(summary, UA_VALUE_SIZE, "%d%s", text_status(message), method);
	return summary;
}

unsigned text_cseq(const char *message)
{
	return (unsigned)strtoul(text_header(message, "CSeq"), NULL, 10);
}

static const char *record(struct ua_history *history, const char *text)
{
	assert_true(history->count < UA_MAX_MESSAGES);

	struct ua_message *message = &history->messages[history->count++];

	assert_true(text_copy(message->text, sizeof(message->text), text));
	message->copies = 1;
	return message->text;
}

void ua_send_again(const char *message)
{
	assert_int_equal(send(core_socket, message, strlen(message), 0), strlen(message));
}

static void add_sdp(struct buf *out, struct scripted_ua *ua, struct ua_extras extras)
{
	buf_printf(out,
		   "v=0\r\no=- 1 %u IN IP4 %s\r\ns=-\r\nc=IN IP4 %s\r\nt=0 0\r\n"
		   "m=audio %u RTP/AVP 99\r\ni=speech\r\na=rtpmap:99 AMR-WB/16000\r\n%s"
		   "m=application %u udp MCPTT\r\na=fmtp:MCPTT mc_queueing%s\r\n",
		   ++ua->sdp_version, rig_core_host(), rig_core_host(), ua->media_port,
		   extras.audio_lines ? extras.audio_lines : "", ua->media_port + 2,
		   extras.floor_fmtp ? extras.floor_fmtp : "");
}

static void add_info(struct buf *out, const char *info)
{
	buf_printf(out,
		   "<mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"><mcptt-Params>"
		   "%s%s</mcptt-Params></mcpttinfo>",
		   strstr(info, "<session-type>") ? "" : "<session-type>private</session-type>",
		   info);
}

/* Returns its type. */
static const char *write_body(struct buf *body, struct scripted_ua *ua, struct ua_extras extras,
			      bool starts_call)
{
	if (!starts_call && !extras.info) {
		if (extras.sdp)
			add_sdp(body, ua, extras);
		return "application/sdp";
	}
	if (extras.sdp) {
		buf_add_text(body, "--part\r\nContent-Type: application/sdp\r\n\r\n");
		add_sdp(body, ua, extras);
		buf_add_text(body, "\r\n");
	}
	buf_add_text(body, "--part\r\nContent-Type: " INFO_TYPE "\r\n\r\n");
	add_info(body, extras.info ? extras.info : "");
	if (starts_call)
		buf_printf(body,
			   "\r\n--part\r\nContent-Type: application/resource-lists+xml\r\n\r\n"
			   "<resource-lists xmlns=\"urn:ietf:params:xml:ns:resource-lists\"><list>"
			   "<entry uri=\"sip:%s@" RIG_DOMAIN "\"/></list></resource-lists>",
			   callee->name);
	buf_add_text(body, "\r\n--part--\r\n");
	return "multipart/mixed;boundary=part";
}

/* Adds the rest of the message to its first lines, which it frees. */
static void finish_and_send(struct scripted_ua *ua, struct buf *text, struct ua_extras extras,
			    bool starts_call)
{
	struct buf body = { 0 };
	const char *type = write_body(&body, ua, extras, starts_call);

	buf_printf(text, "Record-Route: <sip:%s;lr>\r\n", rig_core_host());
	buf_printf(text, "Contact: <sip:%s@%s>;+g.3gpp.mcptt;%s\r\n%s", ua->name, rig_core_host(),
		   ICSI_TAG, extras.headers ? extras.headers : "");
	if (body.len)
		buf_printf(text, "Content-Type: %s\r\n", type);
	buf_printf(text, "Content-Length: %zu\r\n\r\n%s", body.len, buf_text(&body));
	ua_send_again(buf_text(text));
	buf_free(&body);
}

static const char *send_and_record(struct scripted_ua *ua, struct buf *text,
				   struct ua_extras extras, bool starts_call)
{
	finish_and_send(ua, text, extras, starts_call);

	const char *sent = record(&ua->sent, buf_text(text));

	buf_free(text);
	return sent;
}

static const char *new_via(void)
{
	char *via = next_value();

	text_format(via, UA_VALUE_SIZE, "SIP/2.0/UDP %s;branch=z9hG4bK%u", rig_core_host(),
		    ++serial);
	return via;
}

static void begin_request(struct buf *text, const struct scripted_ua *ua, const char *method,
			  unsigned cseq, const char *via, const char *to)
{
	buf_printf(text,
		   "%s " SERVICE_URI " SIP/2.0\r\nVia: %s\r\nMax-Forwards: 70\r\nFrom: %s\r\n"
		   "To: %s\r\nCall-ID: %s\r\nCSeq: %u %s\r\n",
		   method, via, ua->local, to, ua->call_id, cseq, method);
}

static void begin_response(struct buf *text, const char *request, int status)
{
	static const char *const copied[] = { "Via", "From", "Call-ID", "CSeq" };
	const char *to = text_header(request, "To");

	buf_printf(text, "SIP/2.0 %d Scripted\r\nTo: %s%s\r\n", status, to,
		   strstr(to, ";tag=") ? "" : ";tag=callee");
	for (size_t i = 0; i < ARRAY_LEN(copied); i++)
		buf_printf(text, "%s: %s\r\n", copied[i], text_header(request, copied[i]));
}

static void forget_call(struct scripted_ua *ua)
{
	ua->call_id[0] = '\0';
	ua->sent.count = ua->received.count = ua->taken = ua->cseq = ua->sdp_version = 0;
}

void uas_forget_call(void)
{
	forget_call(caller);
	forget_call(callee);
}

static void begin_dialog(struct scripted_ua *ua)
{
	uas_forget_call();
	text_format(ua->call_id, UA_VALUE_SIZE, "call-%u", ++serial);
	text_format(ua->local, UA_VALUE_SIZE, "<sip:%s@" RIG_DOMAIN ">;tag=caller", ua->name);
	text_copy(ua->remote, UA_VALUE_SIZE, "<" SERVICE_URI ">");
}

const char *ua_call(struct ua_extras extras)
{
	struct buf text = { 0 };

	begin_dialog(caller);
	begin_request(&text, caller, "INVITE", ++caller->cseq, new_via(), caller->remote);
	buf_printf(&text,
		   "P-Asserted-Identity: <sip:%s@" RIG_DOMAIN ">\r\nP-Asserted-Service: " ICSI
		   "\r\nAccept-Contact: *;+g.3gpp.mcptt;require;explicit\r\n"
		   "Accept-Contact: *;%s;require;explicit\r\n",
		   caller->name, ICSI_TAG);
	return send_and_record(caller, &text, extras, true);
}

const char *ua_request(struct scripted_ua *ua, const char *method, struct ua_extras extras)
{
	struct buf text = { 0 };

	begin_request(&text, ua, method, ++ua->cseq, new_via(), ua->remote);
	return send_and_record(ua, &text, extras, false);
}

const char *ua_respond(struct scripted_ua *ua, const char *request, int status,
		       struct ua_extras extras)
{
	struct buf text = { 0 };

	begin_response(&text, request, status);
	return send_and_record(ua, &text, extras, false);
}

static const char *via_of_invite(const struct scripted_ua *ua, unsigned cseq)
{
	for (size_t i = 0; i < ua->sent.count; i++) {
		const char *sent = ua->sent.messages[i].text;

		if (strcmp(text_summary(sent), "INVITE") == 0 && text_cseq(sent) == cseq)
			return text_header(sent, "Via");
	}
	fail_msg("%s has sent no INVITE %u", ua->name, cseq);
	return NULL;
}

const char *ua_ack(struct scripted_ua *ua, const char *response, struct ua_extras extras)
{
	unsigned cseq = text_cseq(response);
	const char *via = text_status(response) < 300 ? new_via() : via_of_invite(ua, cseq);
	struct buf text = { 0 };

	begin_request(&text, ua, "ACK", cseq, via, text_header(response, "To"));
	return send_and_record(ua, &text, extras, false);
}

const char *ua_cancel(struct scripted_ua *ua, const char *invite)
{
	struct buf text = { 0 };

	begin_request(&text, ua, "CANCEL", text_cseq(invite), text_header(invite, "Via"),
		      text_header(invite, "To"));
	return send_and_record(ua, &text, NO_EXTRAS, false);
}

static void receive(struct scripted_ua *ua, const char *text)
{
	for (size_t i = 0; i < ua->received.count; i++) {
		if (strcmp(ua->received.messages[i].text, text) == 0) {
			ua->received.messages[i].copies++;
			return;
		}
	}
	if (text_status(text) > 100 && text_status(text) < 300)
		text_copy(ua->remote, UA_VALUE_SIZE, text_header(text, "To"));
	if (text_status(text) != 100)
		record(&ua->received, text);
}

static void answer_probe(const char *options)
{
	struct buf text = { 0 };

	begin_response(&text, options, 200);
	finish_and_send(callee, &text, NO_EXTRAS, false);
	buf_free(&text);
}

/* What belongs to an earlier call is dropped. */
static void dispatch(const char *text)
{
	if (strcmp(text_summary(text), "OPTIONS") == 0) {
		answer_probe(text);
		return;
	}
	if (strcmp(text_summary(text), "INVITE") == 0 && !callee->call_id[0] &&
	    !strstr(text_header(text, "To"), ";tag=")) {
		text_copy(callee->call_id, UA_VALUE_SIZE, text_header(text, "Call-ID"));
		text_format(callee->local, UA_VALUE_SIZE, "%s;tag=callee", text_header(text, "To"));
		text_copy(callee->remote, UA_VALUE_SIZE, text_header(text, "From"));
	}
	for (struct scripted_ua *ua = uas; ua < uas + ARRAY_LEN(uas); ua++) {
		if (strcmp(ua->call_id, text_header(text, "Call-ID")) == 0)
			receive(ua, text);
	}
}

static bool read_network(void)
{
	char text[UA_MESSAGE_SIZE];
	ssize_t len = recv(core_socket, text, sizeof(text), MSG_DONTWAIT);

	if (len <= 0)
		return false;
	assert_true((size_t)len < sizeof(text));
	text[len] = '\0';
	dispatch(text);
	return true;
}

const char *ua_take(struct scripted_ua *ua)
{
	return ua->taken < ua->received.count ? ua->received.messages[ua->taken++].text : NULL;
}

unsigned ua_copies(const char *message)
{
	return CONTAINER_OF(message, struct ua_message, text)->copies;
}

static bool has_message(const void *arg)
{
	const struct scripted_ua *ua = arg;

	return ua->taken < ua->received.count;
}

const char *check_next(struct scripted_ua *ua, const char *summary, const char *file, int line)
{
	const char *message = rig_settle_until(has_message, ua) ? ua_take(ua) : NULL;

	if (!message || strcmp(text_summary(message), summary) != 0) {
		print_error("%s expected %s, and got %s\n%s", ua->name, summary,
			    message ? message : "nothing", rig_log());
		_fail(file, line);
	}
	return message;
}

void check_silence(int64_t ms, const char *file, int line)
{
	rig_advance(ms);
	for (struct scripted_ua *ua = uas; ua < uas + ARRAY_LEN(uas); ua++) {
		if (!has_message(ua))
			continue;
		print_error("%s expected nothing, and got %s\n%s", ua->name, ua_take(ua),
			    rig_log());
		_fail(file, line);
	}
}

/* TS 24.229 5.4.1.7, for longer than any test moves the clock. */
static void register_through_core(struct scripted_ua *ua)
{
	begin_dialog(ua);
	text_format(ua->remote, UA_VALUE_SIZE, "<sip:%s@" RIG_DOMAIN ">", ua->name);
	ua_request(ua, "REGISTER", EXTRAS(.headers = "Expires: 100000000\r\n"));
	expect(ua, "200 REGISTER");
}

void uas_start(struct rig_settings settings)
{
	struct addr core, server;

	assert_int_equal(addr_parse_host(&core, rig_core_host(), RIG_SIP_PORT), 0);
	assert_int_equal(addr_parse_host(&server, rig_server_host(), RIG_SIP_PORT), 0);
	core_socket = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	assert_int_equal(bind(core_socket, (struct sockaddr *)&core, addr_len(&core)), 0);
	assert_int_equal(connect(core_socket, (struct sockaddr *)&server, addr_len(&server)), 0);
	settings.read_network = read_network;
	rig_start(&settings);
	register_through_core(caller);
	register_through_core(callee);
}

int uas_stop(void **state UNUSED)
{
	rig_kill();
	return close(core_socket);
}

const char *reach_callee(struct ua_extras offer)
{
	ua_call(offer);
	expect(caller, "183 INVITE");

	const char *invite = expect(callee, "INVITE");

	ua_respond(callee, invite, 100, NO_EXTRAS);
	return invite;
}

const char *answer_call(const char *invite, struct ua_extras answer)
{
	accept_request(callee, invite, answer);
	return expect(caller, "200 INVITE");
}

void establish_call(struct ua_extras offer, struct ua_extras answer)
{
	ua_ack(caller, answer_call(reach_callee(offer), answer), NO_EXTRAS);
	rig_settle();
}

const char *accept_bye(struct scripted_ua *ua)
{
	const char *bye = expect(ua, "BYE");

	ua_respond(ua, bye, 200, NO_EXTRAS);
	return bye;
}

void expect_release_by_server(const char *reason_field)
{
	accept_bye(caller);
	accept_bye(callee);
	assert_logged("call_ended", "ended_by=server", reason_field);
	assert_true(rig_becomes_idle());
}

static void give_final_response(struct scripted_ua *ua, const char *request, int status,
				struct ua_extras extras)
{
	ua_respond(ua, request, status, extras);
	if (strcmp(text_summary(request), "INVITE") == 0)
		expect(ua, "ACK");
}

void accept_request(struct scripted_ua *ua, const char *request, struct ua_extras extras)
{
	give_final_response(ua, request, 200, extras);
}

void refuse_request(struct scripted_ua *ua, const char *request, int status)
{
	give_final_response(ua, request, status, NO_EXTRAS);
}
