/* REGISTER: a client's own (RFC 3261 10.3), or the SIP core's for it (TS 24.379 7.3.2). */
#include <inttypes.h>
#include <string.h>

#include "lib/base/clock.h"
#include "server/access/enrolment.h"

#define DEFAULT_EXPIRES_S 3600
#define MAX_CONTACT_BYTES 1024

static bool is_third_party(const struct enrolment *enrolment)
{
	return config_has_core(&enrolment->server->config);
}

static bool is_query(const struct enrolment *enrolment)
{
	return !is_third_party(enrolment) && !enrolment->contact;
}

static bool is_for_all(const struct enrolment *enrolment)
{
	return !enrolment->contact || strcmp(enrolment->contact, "*") == 0;
}

/* The body may also hold the core's 200 to the client, and service information. */
static struct refusal find_inner_request(struct enrolment *enrolment)
{
	struct parts *parts = &enrolment->bodies.parts;
	const char *cause = message_parts(enrolment->message, parts);

	for (size_t i = 0; !cause && i < parts->count && !enrolment->inner.msg; i++) {
		const struct part *part = &parts->part[i];

		if (strcmp(part->type, TYPE_SIP) != 0 ||
		    (part->len >= 4 && memcmp(part->body, "SIP/", 4) == 0))
			continue;
		if (message_parse(&enrolment->inner, part->body, part->len) != 0)
			cause = "Bad message/sip Body";
	}
	parts->count = 0;
	return bodies_refusal(cause);
}

static struct refusal read_expiry(struct enrolment *enrolment)
{
	const struct config_registration *limits = &enrolment->server->config.registration;
	uint32_t own;

	if (!message_expires(enrolment->message, &enrolment->expires_s))
		enrolment->expires_s = DEFAULT_EXPIRES_S;
	/* The core's time is that of the whole identity, whose other devices may stay. */
	if (enrolment->inner.msg && message_expires(&enrolment->inner, &own) && own == 0)
		enrolment->expires_s = 0;
	if (is_third_party(enrolment) || is_query(enrolment) || enrolment->expires_s == 0)
		return NO_REFUSAL;
	if (is_for_all(enrolment))
		return bodies_refusal("Contact * Needs Expires 0");
	if (enrolment->expires_s < limits->min_expires_ms / 1000)
		return REFUSAL(423, WARNING_NONE, "shorter than registration.min_expires_s");
	if (enrolment->expires_s > limits->max_expires_ms / 1000)
		enrolment->expires_s = (uint32_t)(limits->max_expires_ms / 1000);
	return NO_REFUSAL;
}

static struct refusal read_register(struct enrolment *enrolment)
{
	const struct message *own = enrolment->message;
	struct refusal refusal = NO_REFUSAL;

	if (is_third_party(enrolment)) {
		refusal = find_inner_request(enrolment);
		own = enrolment->inner.msg ? &enrolment->inner : NULL;
	}
	if (own) {
		enrolment->contact = message_contact(own);
		enrolment->tagged = message_contact_param(own, "+g.3gpp.mcptt") != NULL;
		refusal = bodies_read(&enrolment->bodies, own);
	}
	if (enrolment->contact && strlen(enrolment->contact) > MAX_CONTACT_BYTES)
		return bodies_refusal("Contact Too Long");
	return refusal.status ? refusal : read_expiry(enrolment);
}

static struct refusal find_user(struct enrolment *enrolment, char mcptt_id[URI_SIZE])
{
	mcptt_id[0] = '\0';
	return is_query(enrolment) || !enrolment->expires_s ? NO_REFUSAL
							    : device_user(enrolment, mcptt_id);
}

/* A device that has moved removes its old contact, which must not end its new binding. */
static void deregister(struct enrolment *enrolment)
{
	struct db *db = enrolment->server->db;
	const struct db_binding *device = device_find(enrolment);

	if (is_for_all(enrolment)) {
		while ((device = db_binding_of_public_id(db, enrolment->public_id, NULL)) != NULL)
			device_remove(db, device, "deregistered");
	} else if (device &&
		   (!*device->contact || strcmp(device->contact, enrolment->contact) == 0)) {
		device_remove(db, device, "deregistered");
	}
}

/* A core that does not pass the client's request on speaks of all the identity's devices. */
static void extend_all(struct enrolment *enrolment, int64_t expires_ms)
{
	struct db *db = enrolment->server->db;
	const struct db_binding *each = NULL;

	while ((each = db_binding_of_public_id(db, enrolment->public_id, each)) != NULL) {
		struct db_binding longer = *each;

		if (each->expires_ms >= expires_ms)
			continue;
		longer.expires_ms = expires_ms;
		if (db_binding_put(db, &longer) != 0)
			return;
		each = NULL;
	}
}

static struct refusal bind_device(struct enrolment *enrolment, const char *mcptt_id)
{
	struct db_binding draft = device_draft(enrolment, mcptt_id);
	int64_t now_ms = clock_wall_ms();

	draft.expires_ms = now_ms + (int64_t)enrolment->expires_s * 1000;
	if (!is_for_all(enrolment)) {
		draft.contact = enrolment->contact;
		draft.tagged = enrolment->tagged;
		draft.registered_ms = device_registration_time(enrolment, mcptt_id);
	}

	struct refusal refusal = device_store(enrolment, &draft);

	if (is_for_all(enrolment))
		extend_all(enrolment, draft.expires_ms);
	return refusal;
}

static void list_contacts(struct enrolment *enrolment, bool bound)
{
	struct db *db = enrolment->server->db;
	int64_t now_ms = clock_wall_ms();

	/* Registered with us as the SIP core, though not yet authorised for the service. */
	if (!bound && enrolment->contact && enrolment->expires_s)
		content_headerf(&enrolment->reply, "Contact", "<%s>;expires=%" PRIu32,
				enrolment->contact, enrolment->expires_s);
	for (const struct db_binding *each = NULL;
	     (each = db_binding_of_public_id(db, enrolment->public_id, each)) != NULL;) {
		if (*each->contact)
			content_headerf(&enrolment->reply, "Contact", "<%s>;expires=%" PRId64,
					each->contact, (each->expires_ms - now_ms + 999) / 1000);
	}
}

/* The core registers all its users with us, so one who is not ours gets 200 and no binding. */
static struct refusal commit_register(struct enrolment *enrolment, const char *mcptt_id)
{
	const struct db_binding *device = device_find(enrolment);
	struct refusal refusal = NO_REFUSAL;
	bool bound = false;

	if (is_query(enrolment)) {
		list_contacts(enrolment, false);
		return refusal;
	}
	if (!enrolment->expires_s) {
		deregister(enrolment);
	} else if (device && device->tagged && !enrolment->tagged && enrolment->contact &&
		   strcmp(device->contact, enrolment->contact) == 0) {
		device_remove(enrolment->server->db, device, "feature_tag_removed"); /* 7.1 */
	} else if (*mcptt_id) {
		refusal = bind_device(enrolment, mcptt_id);
		bound = true;
	} else {
		log_limited(
			LEVEL_INFO, "registration_ignored",
			LOG_TEXT("public_id", enrolment->public_id),
			LOG_TEXT("reason", enrolment->server->config.identity.require_token
						   ? "no access token"
						   : "no enabled user has this public identity"));
	}
	if (!is_third_party(enrolment))
		list_contacts(enrolment, bound);
	content_headerf(&enrolment->reply, "Expires", "%" PRIu32, enrolment->expires_s);
	return refusal;
}

const struct enrolment_steps register_steps = { read_register, find_user, commit_register };
