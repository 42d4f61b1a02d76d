/* REGISTER: a client's own (RFC 3261 10.3), or the SIP core's for it (TS 24.379 7.3.2). */
#include <inttypes.h>
#include <string.h>

#include "lib/base/clock.h"
#include "server/access/registration.h"

#define DEFAULT_EXPIRES_S 3600
#define MAX_CONTACT_BYTES 1024

static bool is_third_party(const struct registration *registration)
{
	return config_has_core(&registration->server->config);
}

static bool is_query(const struct registration *registration)
{
	return !is_third_party(registration) && !registration->contact;
}

static bool is_for_all(const struct registration *registration)
{
	return !registration->contact || strcmp(registration->contact, "*") == 0;
}

/* The body may also hold the core's 200 to the client, and service information. */
static struct refusal find_inner_request(struct registration *registration)
{
	struct parts *parts = &registration->bodies.parts;
	const char *cause = message_parts(registration->message, parts);

	for (size_t i = 0; !cause && i < parts->count && !registration->inner.msg; i++) {
		const struct part *part = &parts->part[i];

		if (strcmp(part->type, TYPE_SIP) != 0 ||
		    (part->len >= 4 && memcmp(part->body, "SIP/", 4) == 0))
			continue;
		if (message_parse(&registration->inner, part->body, part->len) != 0)
			cause = "Bad message/sip Body";
	}
	parts->count = 0;
	return bodies_refusal(cause);
}

static struct refusal read_expiry(struct registration *registration)
{
	const struct config_registration *limits = &registration->server->config.registration;
	uint32_t own;

	if (!message_expires(registration->message, &registration->expires_s))
		registration->expires_s = DEFAULT_EXPIRES_S;
	/* The core's time is that of the whole identity, whose other devices may stay. */
	if (registration->inner.msg && message_expires(&registration->inner, &own) && own == 0)
		registration->expires_s = 0;
	if (is_third_party(registration) || is_query(registration) || registration->expires_s == 0)
		return NO_REFUSAL;
	if (is_for_all(registration))
		return bodies_refusal("Contact * Needs Expires 0");
	if (registration->expires_s < limits->min_expires_ms / 1000)
		return REFUSAL(423, WARNING_NONE, "shorter than registration.min_expires_s");
	if (registration->expires_s > limits->max_expires_ms / 1000)
		registration->expires_s = (uint32_t)(limits->max_expires_ms / 1000);
	return NO_REFUSAL;
}

static struct refusal read_register(struct registration *registration)
{
	const struct message *own = registration->message;
	struct refusal refusal = NO_REFUSAL;

	if (is_third_party(registration)) {
		refusal = find_inner_request(registration);
		own = registration->inner.msg ? &registration->inner : NULL;
	}
	if (own) {
		registration->contact = message_contact(own);
		registration->tagged = message_contact_param(own, "+g.3gpp.mcptt") != NULL;
		refusal = bodies_read(&registration->bodies, own);
	}
	if (registration->contact && strlen(registration->contact) > MAX_CONTACT_BYTES)
		return bodies_refusal("Contact Too Long");
	return refusal.status ? refusal : read_expiry(registration);
}

static struct refusal find_user(struct registration *registration, char mcptt_id[URI_SIZE])
{
	mcptt_id[0] = '\0';
	return is_query(registration) || !registration->expires_s
		       ? NO_REFUSAL
		       : device_user(registration, mcptt_id);
}

/* A device that has moved removes its old contact, which must not end its new binding. */
static void deregister(struct registration *registration)
{
	struct db *db = registration->server->db;
	const struct db_binding *device = device_find(registration);

	if (is_for_all(registration)) {
		while ((device = db_binding_of_public_id(db, registration->public_id, NULL)) !=
		       NULL)
			device_remove(db, device, "deregistered");
	} else if (device &&
		   (!*device->contact || strcmp(device->contact, registration->contact) == 0)) {
		device_remove(db, device, "deregistered");
	}
}

/* A core that does not pass the client's request on speaks of all the identity's devices. */
static void extend_all(struct registration *registration, int64_t expires_ms)
{
	struct db *db = registration->server->db;
	const struct db_binding *each = NULL;

	while ((each = db_binding_of_public_id(db, registration->public_id, each)) != NULL) {
		struct db_binding longer = *each;

		if (each->expires_ms >= expires_ms)
			continue;
		longer.expires_ms = expires_ms;
		if (db_binding_put(db, &longer) != 0)
			return;
		each = NULL;
	}
}

static struct refusal bind_device(struct registration *registration, const char *mcptt_id)
{
	struct db_binding draft = device_draft(registration, mcptt_id);
	int64_t now_ms = clock_wall_ms();

	draft.expires_ms = now_ms + (int64_t)registration->expires_s * 1000;
	if (!is_for_all(registration)) {
		draft.contact = registration->contact;
		draft.tagged = registration->tagged;
		draft.registered_ms = device_registration_time(registration, mcptt_id);
	}

	struct refusal refusal = device_store(registration, &draft);

	if (is_for_all(registration))
		extend_all(registration, draft.expires_ms);
	return refusal;
}

static void list_contacts(struct registration *registration, bool bound)
{
	struct db *db = registration->server->db;
	int64_t now_ms = clock_wall_ms();

	/* Registered with us as the SIP core, though not yet authorised for the service. */
	if (!bound && registration->contact && registration->expires_s)
		content_headerf(&registration->reply, "Contact", "<%s>;expires=%" PRIu32,
				registration->contact, registration->expires_s);
	for (const struct db_binding *each = NULL;
	     (each = db_binding_of_public_id(db, registration->public_id, each)) != NULL;) {
		if (*each->contact)
			content_headerf(&registration->reply, "Contact", "<%s>;expires=%" PRId64,
					each->contact, (each->expires_ms - now_ms + 999) / 1000);
	}
}

/* The core registers all its users with us, so one who is not ours gets 200 and no binding. */
static struct refusal commit_register(struct registration *registration, const char *mcptt_id)
{
	const struct db_binding *device = device_find(registration);
	struct refusal refusal = NO_REFUSAL;
	bool bound = false;

	if (is_query(registration)) {
		list_contacts(registration, false);
		return refusal;
	}
	if (!registration->expires_s) {
		deregister(registration);
	} else if (device && device->tagged && !registration->tagged && registration->contact &&
		   strcmp(device->contact, registration->contact) == 0) {
		device_remove(registration->server->db, device, "feature_tag_removed"); /* 7.1 */
	} else if (*mcptt_id) {
		refusal = bind_device(registration, mcptt_id);
		bound = true;
	} else {
		log_limited(
			LEVEL_INFO, "registration_ignored",
			LOG_TEXT("public_id", registration->public_id),
			LOG_TEXT("reason", registration->server->config.identity.require_token
						   ? "no access token"
						   : "no enabled user has this public identity"));
	}
	if (!is_third_party(registration))
		list_contacts(registration, bound);
	content_headerf(&registration->reply, "Expires", "%" PRIu32, registration->expires_s);
	return refusal;
}

const struct registration_steps register_steps = { read_register, find_user, commit_register };
