#include "tools/ue/onnet/registration.h"

#include <string.h>

#include <sofia-sip/sip_header.h>

#include "lib/base/text.h"
#include "lib/wire/mcptt_info.h"
#include "lib/wire/poc_settings.h"
#include "tools/ue/base/event.h"
#include "tools/ue/onnet/refusal.h"

/* Behind a SIP core, our PUBLISH may overtake the REGISTER that the core sends to the server. */
#define MAX_EARLY_PUBLISHES 5
#define EARLY_PUBLISH_MS 200

enum profile_answer_mode registration_answer_mode(const struct handset *handset)
{
	int mode = handset->options->answer_mode;

	return mode == OPTION_UNSET ? handset->profile->answer_mode
				    : (enum profile_answer_mode)mode;
}

static const struct settings *settings_of(const struct ue_registration *registration)
{
	return &registration->agent->handset->options->settings;
}

static void stop_attempt(struct ue_registration *registration)
{
	standalone_stop(&registration->registering);
	standalone_stop(&registration->publishing);
	registration->early_publishes = 0;
	buf_free(&registration->csk_upload);
}

static void lose(struct ue_registration *registration, const char *reason, int64_t retry_ms)
{
	if (registration->state == REGISTRATION_READY)
		event_emit(EVENT_REGISTRATION_LOST, LOG_TEXT("reason", reason));
	registration->state = REGISTRATION_LOST;
	timer_start(&registration->timer, retry_ms);
}

void registration_renew(struct ue_registration *registration, const char *reason)
{
	stop_attempt(registration);
	lose(registration, reason, 0);
}

static void fail(struct ue_registration *registration, const char *reason, int status)
{
	struct handset *handset = registration->agent->handset;
	char server[HOP_TEXT_SIZE];

	stop_attempt(registration);
	if (registration->state == REGISTRATION_STARTING) {
		buf_printf(&handset->failure, "cannot register at %s: ",
			   hop_format(&registration->agent->server, server));
		event_add_printable(&handset->failure, reason);
		if (status)
			buf_printf(&handset->failure, " (SIP %d)", status);
		registration_leave(registration);
		return;
	}
	lose(registration, reason, settings_of(registration)->retry_ms);
	registration->handler->changed(registration);
}

static void fail_by_response(struct ue_registration *registration, const struct standalone *request,
			     const struct message *response)
{
	char text[REFUSAL_TEXT_SIZE];
	struct call_end refusal = refusal_read(registration->agent, response, text);

	if (request == &registration->registering && refusal.status == 403 && !refusal.warning &&
	    request->challenges > 0)
		refusal.reason = "unknown user or wrong password";
	fail(registration, refusal.reason, refusal.status);
}

static void write_info(const struct ue_registration *registration, struct buf *out)
{
	struct mcptt_info info = { .access_token = registration->token.data };

	text_copy(info.client_id, sizeof(info.client_id), registration->agent->client_id);
	if (!info.access_token)
		text_copy(info.request_uri, URI_SIZE, registration->agent->handset->options->id);
	mcptt_info_write(out, &info);
}

/* Frees the content. */
static int send_request(const struct agent *agent, struct standalone *request, const char *method,
			const char *uri, struct content *content)
{
	const struct standalone_target target = { .method = method,
						  .uri = uri,
						  .from = agent->public_id,
						  .to = agent->public_id,
						  .hop = &agent->server };

	agent_add_product(content);

	int err = standalone_send(request, &target, content);

	content_free(content);
	return err;
}

static int send_register(struct ue_registration *registration, uint32_t expires_s)
{
	struct agent *agent = registration->agent;
	struct content content = { 0 };
	struct buf info = { 0 };

	content_headerf(&content, "Contact", "%s;+sip.instance=\"<%s>\"", agent->contact,
			agent->client_id);
	content_headerf(&content, "Expires", "%u", expires_s);
	write_info(registration, &info);
	content_set_body(
		&content,
		&(struct part){ .type = TYPE_MCPTT_INFO, .body = info.data, .len = info.len }, 1);
	buf_free(&info);
	return send_request(agent, &registration->registering, "REGISTER", agent->registrar,
			    &content);
}

static void start_attempt(struct ue_registration *registration)
{
	const char *token_file = registration->agent->handset->options->token_file;
	struct buf error = { 0 };

	registration->early_publishes = 0;
	buf_free(&registration->token);
	if (token_file && agent_read_secret(token_file, &registration->token, &error) != 0)
		fail(registration, buf_text(&error), 0);
	else if (send_register(registration, registration->asked_s) != 0)
		fail(registration, CANNOT_SEND, 0);
	buf_free(&error);
}

static void set_publish_body(const struct ue_registration *registration, struct content *content)
{
	const struct agent *agent = registration->agent;
	bool automatic = registration_answer_mode(agent->handset) == PROFILE_ANSWER_AUTOMATIC;
	const struct buf *csk = &registration->csk_upload;
	struct buf info = { 0 };
	struct buf settings = { 0 };

	write_info(registration, &info);
	poc_settings_write(&settings, agent->client_id,
			   automatic ? POC_ANSWER_AUTOMATIC : POC_ANSWER_MANUAL);

	const struct part parts[] = {
		{ .type = TYPE_MCPTT_INFO, .body = info.data, .len = info.len },
		{ .type = TYPE_POC_SETTINGS, .body = settings.data, .len = settings.len },
		{ .type = TYPE_MIKEY, .body = csk->data, .len = csk->len },
	};

	content_set_body(content, parts, csk->len ? 3 : 2);
	buf_free(&info);
	buf_free(&settings);
}

/* The CSK's message is sent again as it is, which costs neither side any public-key work. */
static void publish(struct ue_registration *registration)
{
	struct agent *agent = registration->agent;
	const struct handset *handset = agent->handset;
	struct content content = { 0 };
	const char *cause;

	if (handset->keys.has_csk && registration->csk_upload.len == 0 &&
	    (cause = keys_write_csk(&handset->keys, handset->options->csk_for,
				    &registration->csk_upload)) != NULL) {
		fail(registration, cause, 0);
		return;
	}
	content_header(&content, "Event", "poc-settings");
	content_header(&content, "P-Preferred-Service", MCPTT_ICSI);
	content_header(&content, "P-Preferred-Identity", agent->public_id);
	content_headerf(&content, "Expires", "%u", UINT32_MAX);
	content_header(&content, "SIP-If-Match", registration->etag[0] ? registration->etag : NULL);
	set_publish_body(registration, &content);
	if (send_request(agent, &registration->publishing, "PUBLISH", agent->service_uri,
			 &content) != 0)
		fail(registration, CANNOT_SEND, 0);
}

/* A registrar lists every contact of the identity. */
static uint32_t granted_seconds(const struct ue_registration *registration, const sip_t *sip)
{
	const sip_contact_t *ours = sip->sip_contact;
	char address[2 * URI_SIZE];

	for (; ours; ours = ours->m_next) {
		text_format(address, sizeof(address), "%s:%s", ours->m_url->url_host,
			    url_port(ours->m_url));
		if (strcmp(address, registration->agent->address) == 0)
			break;
	}
	return earlier(registration->asked_s,
		       sip_contact_expires(ours, sip->sip_expires, NULL, registration->asked_s, 0));
}

static void on_registered(struct standalone *request, const struct message *response)
{
	struct ue_registration *registration =
		CONTAINER_OF(request, struct ue_registration, registering);
	const sip_min_expires_t *least = response->sip->sip_min_expires;
	int status = message_status(response);

	if (status < 200)
		return;
	if (registration->state == REGISTRATION_LEAVING) {
		loop_stop(registration->agent->handset->loop);
	} else if (status == 423 && least && least->me_delta > registration->asked_s &&
		   least->me_delta <= UINT32_MAX) {
		registration->asked_s = least->me_delta;
		start_attempt(registration);
	} else if (status >= 300) {
		fail_by_response(registration, request, response);
	} else {
		registration->is_bound = true;
		registration->granted_s = granted_seconds(registration, response->sip);
		publish(registration);
	}
}

static void become_ready(struct ue_registration *registration, const struct message *response)
{
	const struct agent *agent = registration->agent;
	const sip_etag_t *etag = response->sip->sip_etag;
	uint32_t seconds = registration->granted_s;
	uint32_t published_s;
	char server[HOP_TEXT_SIZE];

	text_copy(registration->etag, sizeof(registration->etag), etag ? etag->g_string : NULL);
	if (message_expires(response, &published_s))
		seconds = earlier(seconds, published_s);
	timer_start(&registration->timer,
		    seconds ? (int64_t)seconds * 1000 / 2 : settings_of(registration)->retry_ms);
	if (registration->state != REGISTRATION_READY || registration->was_forgotten)
		registration->handler->created(registration);
	registration->was_forgotten = false;
	if (registration->state == REGISTRATION_READY)
		return;
	registration->state = REGISTRATION_READY;
	registration->handler->changed(registration);
	event_emit(EVENT_READY, LOG_TEXT("id", agent->handset->options->id),
		   LOG_TEXT("address", agent->address),
		   LOG_TEXT("server", hop_format(&agent->server, server)),
		   LOG_TEXT("client_id", agent->client_id),
		   LOG_BOOL("csk", agent->handset->keys.has_csk));
}

static void on_published(struct standalone *request, const struct message *response)
{
	struct ue_registration *registration =
		CONTAINER_OF(request, struct ue_registration, publishing);
	int status = message_status(response);

	if (status < 200)
		return;
	if (status < 300) {
		registration->early_publishes = 0;
		become_ready(registration, response);
	} else if (status == 412 && registration->etag[0]) {
		registration->etag[0] = '\0';
		registration->was_forgotten = true;
		publish(registration);
	} else if (message_warning_code(response) == WARNING_USER_UNKNOWN &&
		   ++registration->early_publishes <= MAX_EARLY_PUBLISHES) {
		timer_start(&registration->timer, EARLY_PUBLISH_MS);
	} else {
		fail_by_response(registration, request, response);
	}
}

static void on_timer(struct timer *timer)
{
	struct ue_registration *registration = CONTAINER_OF(timer, struct ue_registration, timer);

	if (registration->early_publishes > 0)
		publish(registration);
	else
		start_attempt(registration);
}

void registration_on_disconnected(struct ue_registration *registration, const char *reason)
{
	char text[REFUSAL_TEXT_SIZE];

	if (registration->state == REGISTRATION_LEAVING)
		return;
	if (!standalone_is_busy(&registration->registering))
		text_copy(text, sizeof(text), "the connection was closed");
	else if (registration->agent->server.transport == TRANSPORT_TLS)
		text_format(text, sizeof(text),
			    "the TLS connection failed; check both certificates (%s)", reason);
	else
		text_copy(text, sizeof(text), "the server cannot be reached");
	fail(registration, text, 0);
}

void registration_start(struct ue_registration *registration, struct agent *agent,
			const struct registration_handler *handler)
{
	registration->agent = agent;
	registration->handler = handler;
	registration->asked_s = settings_of(registration)->register_s;
	standalone_init(&registration->registering, agent->stack, on_registered);
	standalone_init(&registration->publishing, agent->stack, on_published);
	timer_init(&registration->timer, agent->handset->loop, on_timer);
	timer_start(&registration->timer, 0);
}

void registration_leave(struct ue_registration *registration)
{
	if (registration->state == REGISTRATION_LEAVING)
		return;
	registration->state = REGISTRATION_LEAVING;
	timer_stop(&registration->timer);
	standalone_stop(&registration->publishing);
	if (!registration->is_bound || send_register(registration, 0) != 0)
		loop_stop(registration->agent->handset->loop);
}

void registration_free(struct ue_registration *registration)
{
	timer_destroy(&registration->timer);
	standalone_stop(&registration->registering);
	standalone_stop(&registration->publishing);
	buf_free(&registration->token);
	buf_free(&registration->csk_upload);
}
