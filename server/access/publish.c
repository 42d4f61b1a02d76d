#include "server/access/publish.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "server/access/device_match.h"
#include "server/access/devices.h"
#include "server/access/implicit_set.h"
#include "server/access/register_read.h"
#include "server/access/sender.h"

#define MAX_EXPIRES_S 86400       /* whatever max_expires_s: a long time stops the timers of MCOP */
#define IMS_REGISTRATION_S 600000 /* what a device asks for (TS 24.229 5.1.1.2.1) */
#define ETAG_SIZE 25

#define REFUSAL_NO_PUBLICATION REFUSAL(412, WARNING_NONE, "no publication has this SIP-If-Match")

static struct refusal read_settings(struct registration *registration)
{
	struct refusal refusal = bodies_read(&registration->bodies, registration->message);
	const struct part *settings =
		multipart_find(&registration->bodies.parts, TYPE_POC_SETTINGS);
	const char *client_id = registration->bodies.info.client_id;

	if (refusal.status)
		return refusal;
	if (settings)
		return bodies_refusal(poc_settings_parse(&registration->mode,
							 *client_id ? client_id : NULL,
							 settings->body, settings->len));
	if (registration->bodies.has_info || message_if_match(registration->message))
		return NO_REFUSAL;
	return bodies_refusal("Neither poc-settings Nor SIP-If-Match");
}

static struct refusal read_publish(struct registration *registration)
{
	const struct context *context = registration->context;
	const char *event = message_event(registration->message);
	struct refusal refusal = sender_check_request_uri(context, registration->message);

	if (refusal.status)
		return refusal;
	if (!event || strcasecmp(event, "poc-settings") != 0)
		return REFUSAL(489, WARNING_NONE, "the event is not poc-settings");
	if (!message_expires(registration->message, &registration->asked_expires_s))
		registration->asked_expires_s = DEFAULT_EXPIRES_S;
	refusal = registration_grant(context, registration->asked_expires_s,
				     &registration->expires_s);
	if (refusal.status || (refusal = implicit_set_read(registration)).status)
		return refusal;
	if (registration->expires_s > MAX_EXPIRES_S)
		registration->expires_s = MAX_EXPIRES_S;
	if (contact_read(registration->contacts, registration->message, 0))
		registration->contact = registration->contacts;
	return read_settings(registration);
}

/* Without a token it only sets the settings of a binding that exists (7.3.4). */
static struct refusal find_user(struct registration *registration, char mcptt_id[URI_SIZE])
{
	const char *claimed = registration->bodies.info.request_uri;
	bool known = device_find(registration) != NULL;

	mcptt_id[0] = '\0';
	if (message_if_match(registration->message) && !known)
		return REFUSAL_NO_PUBLICATION;
	if (!registration->expires_s)
		return NO_REFUSAL;
	if (!known && !*registration->token_user)
		return REFUSAL(404, WARNING_USER_UNKNOWN,
			       "the device has no binding, and no token");

	struct refusal refusal = device_user(registration, mcptt_id);

	if (!refusal.status && !*registration->token_user &&
	    (!*mcptt_id || (*claimed && strcmp(claimed, mcptt_id) != 0)))
		return REFUSAL(404, WARNING_USER_UNKNOWN, "the device is not bound to that user");
	return refusal;
}

/* When the last registration of the public identity ends, or 0 if none is known. */
static int64_t end_of_registration(const struct registration *registration)
{
	struct db *db = registration->context->db;
	int64_t latest_ms = 0;

	for (const struct db_binding *each = NULL;
	     (each = db_binding_any_of_public_id(db, registration->public_id, each)) != NULL;) {
		if (!each->by_publication && each->expires_ms > latest_ms)
			latest_ms = each->expires_ms;
	}
	return latest_ms;
}

/* A core passes on the PUBLISH of a registered device only, even if we missed its REGISTER. */
static uint32_t presumed_registration_s(const struct registration *registration)
{
	uint32_t asked_s = registration->asked_expires_s;

	if (!config_has_core(&registration->context->config))
		return registration->expires_s;
	return asked_s < IMS_REGISTRATION_S ? asked_s : IMS_REGISTRATION_S;
}

static struct refusal store_settings(struct registration *registration, const char *mcptt_id,
				     const char *etag)
{
	struct db_binding updated = device_next_binding(registration, mcptt_id);
	int64_t now_ms = clock_wall_ms();

	updated.etag = etag;
	/* A client that asks for more than it is granted may never refresh (MCOP does not). */
	updated.publication_expires_ms = registration->asked_expires_s > registration->expires_s
						 ? INT64_MAX
						 : now_ms + (int64_t)registration->expires_s * 1000;
	if (!updated.expires_ms) {
		updated.expires_ms = end_of_registration(registration);
		updated.by_publication = !updated.expires_ms;
	}
	if (updated.by_publication)
		updated.expires_ms = now_ms + (int64_t)presumed_registration_s(registration) * 1000;
	if (registration->mode != POC_ANSWER_ABSENT)
		updated.published_mode = registration->mode == POC_ANSWER_AUTOMATIC
						 ? DB_PUBLISHED_AUTOMATIC
						 : DB_PUBLISHED_MANUAL;
	return device_store(registration, &updated);
}

static struct refusal commit_publish(struct registration *registration, const char *mcptt_id)
{
	const struct db_binding *device = device_find(registration);
	struct refusal refusal = NO_REFUSAL;
	char etag[ETAG_SIZE];

	random_token(etag, sizeof(etag));
	if (registration->expires_s)
		refusal = store_settings(registration, mcptt_id, etag);
	else if (device && message_if_match(registration->message))
		device_unbind(registration->context->db, device, DB_BINDING_UNAUTHORISED,
			      "logged_off");
	content_header(&registration->reply, "SIP-ETag", etag);
	content_headerf(&registration->reply, "Expires", "%" PRIu32, registration->expires_s);
	return refusal;
}

const struct registration_steps publish_steps = { read_publish, find_user, commit_publish };
