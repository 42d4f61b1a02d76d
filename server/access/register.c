#include "server/access/register.h"

#include <inttypes.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/base/text.h"
#include "server/access/device_match.h"
#include "server/access/devices.h"
#include "server/access/register_read.h"

#define CONTACT_KEY_SIZE 32

#define FOR_EACH_BINDING(each, registration)                                                       \
	for (const struct db_binding *(each) = NULL;                                               \
	     ((each) = db_binding_any_of_public_id((registration)->context->db,                    \
						   (registration)->public_id, each)) != NULL;)

static bool has_tagged_contact(const struct registration *registration)
{
	FOR_EACH_BINDING (each, registration) {
		if (each->tagged)
			return true;
	}
	return false;
}

/*
 * TS 24.379 7.1. Plain SIP phones and test tools write no feature tag, so a contact without one is
 * served, unless the identity has shown that it marks its MCPTT contacts.
 */
static bool is_for_another_service(const struct registration *registration)
{
	const struct contact *contact = registration->contact;

	if (!contact || contact->tagged)
		return false;

	const struct db_binding *device = device_find(registration);

	if (device && device->tagged)
		return true;
	if (*registration->client_id || *registration->token_user ||
	    (device && *device->client_id && *device->mcptt_id))
		return false;
	return (device && device->state == DB_BINDING_NOT_MCPTT) ||
	       has_tagged_contact(registration);
}

static struct refusal find_user(struct registration *registration, char mcptt_id[URI_SIZE])
{
	mcptt_id[0] = '\0';
	if (registration->is_query || !registration->expires_s ||
	    is_for_another_service(registration))
		return NO_REFUSAL;
	return device_user(registration, mcptt_id);
}

/* The core registers all its users with us, so one who is not ours gets 200 and no service. */
static struct db_binding binding_without_service(const struct registration *registration)
{
	const struct db_binding *device = device_find(registration);
	bool keeps_user = device && *device->mcptt_id;
	bool needs_token = !keeps_user && registration->context->config.identity.require_token;
	struct db_binding updated =
		device_next_binding(registration, keeps_user ? device->mcptt_id : "");

	if (is_for_another_service(registration))
		return db_binding_without_user(&updated, DB_BINDING_NOT_MCPTT);
	log_limited(
		LEVEL_INFO, "registration_ignored", LOG_TEXT("public_id", registration->public_id),
		LOG_TEXT("reason", needs_token ? "no access token"
					       : refusal_cause_text(registration->why_no_user)));
	if (!needs_token)
		refusal_count(registration->refusals, registration->why_no_user);
	updated.state = needs_token ? DB_BINDING_UNAUTHORISED : DB_BINDING_DORMANT;
	return updated;
}

static const char *make_contact_key(char key[CONTACT_KEY_SIZE], const struct contact *contact)
{
	uint64_t hash = hash_bytes(0, contact->uri, strlen(contact->uri));

	text_format(key, CONTACT_KEY_SIZE, "contact-%016" PRIx64,
		    hash_bytes(hash, contact->instance, strlen(contact->instance)));
	return key;
}

static struct refusal store_contact(struct registration *registration, const char *mcptt_id,
				    int64_t registered_ms)
{
	const struct contact *contact = registration->contact;
	struct db_binding updated = *mcptt_id ? device_next_binding(registration, mcptt_id)
					      : binding_without_service(registration);
	char key[CONTACT_KEY_SIZE];

	updated.expires_ms = clock_wall_ms() + (int64_t)registration->expires_s * 1000;
	updated.by_publication = false;
	if (contact) {
		updated.contact = contact->uri;
		updated.contact_key = make_contact_key(key, contact);
		updated.call_id_hash = registration->call_id_hash;
		updated.cseq = registration->cseq;
		updated.instance = contact->instance;
		updated.gruu = contact->gruu;
		updated.tagged = contact->tagged;
		updated.registered_ms = registered_ms;
	}
	return device_store(registration, &updated);
}

/* The body is not about these. One that finds no room is missing from the 200. */
static void store_further_contacts(const struct registration *registration, int64_t registered_ms)
{
	struct registration further = *registration;
	char mcptt_id[URI_SIZE];

	further.client_id = "";
	further.token_user[0] = '\0';
	further.has_csk = false;
	explicit_bzero(&further.csk, sizeof(further.csk));
	for (size_t i = 0; i < further.contact_count; i++) {
		further.contact = &further.contacts[i];
		further.expires_s = further.contact->expires_s;
		if (&registration->contacts[i] != registration->contact && further.expires_s &&
		    !find_user(&further, mcptt_id).status)
			store_contact(&further, mcptt_id, registered_ms - 1);
	}
}

static bool is_removed(const struct registration *registration, const struct db_binding *binding)
{
	const struct contact *listed = device_listed_contact(registration, binding->contact);

	if (!registration->contact)
		return !registration->expires_s;
	if (!*binding->contact)
		return !registration->expires_s && !has_tagged_contact(registration) &&
		       device_find(registration) == binding;
	return listed && !listed->expires_s &&
	       (!*listed->instance || !*binding->instance ||
		strcasecmp(listed->instance, binding->instance) == 0);
}

/* A binding with no contact lasts while the identity is registered, as do all if none is named. */
static bool is_extended(const struct registration *registration, const struct db_binding *binding,
			int64_t expires_ms)
{
	return registration->expires_s && (!registration->contact || !*binding->contact) &&
	       (binding->by_publication || binding->expires_ms < expires_ms);
}

/* It was taken for an MCPTT client only because the identity had no better. */
static bool is_superseded(const struct registration *registration, const struct db_binding *binding)
{
	return registration->expires_s && registration->contact && registration->contact->tagged &&
	       !binding->tagged && *binding->contact && !*binding->client_id &&
	       binding->authorised_by == DB_BY_PROFILE && binding->state != DB_BINDING_NOT_MCPTT;
}

/* Changes the first binding that is due for it. Returns false if there is none. */
static bool update_another(const struct registration *registration, int64_t expires_ms)
{
	struct db *db = registration->context->db;

	FOR_EACH_BINDING (each, registration) {
		struct db_binding longer = *each;

		if (is_removed(registration, each)) {
			device_remove(db, each, "deregistered");
			return true;
		}
		if (is_superseded(registration, each)) {
			device_unbind(db, each, DB_BINDING_NOT_MCPTT, "replaced");
			return true;
		}
		if (is_extended(registration, each, expires_ms)) {
			longer.expires_ms = expires_ms;
			longer.by_publication = false;
			return db_binding_put(db, &longer) == 0;
		}
	}
	return false;
}

static void list_contacts(struct registration *registration)
{
	int64_t now_ms = clock_wall_ms();

	if (config_has_core(&registration->context->config))
		return;
	FOR_EACH_BINDING (each, registration) {
		bool has_instance = *each->instance;

		if (*each->contact)
			content_headerf(&registration->reply, "Contact",
					"<%s>%s%s%s;expires=%" PRId64, each->contact,
					has_instance ? ";+sip.instance=\"<" : "", each->instance,
					has_instance ? ">\"" : "",
					(each->expires_ms - now_ms + 999) / 1000);
	}
}

static struct refusal commit_register(struct registration *registration, const char *mcptt_id)
{
	int64_t expires_ms = clock_wall_ms() + (int64_t)registration->expires_s * 1000;
	int64_t registered_ms = device_registration_time(registration, mcptt_id);

	if (registration->is_query) {
		list_contacts(registration);
		return NO_REFUSAL;
	}
	/* Removals come after, so that a new contact can take over from the one that it replaces.
	 */
	if (registration->expires_s) {
		struct refusal refusal = store_contact(registration, mcptt_id, registered_ms);

		if (refusal.status)
			return refusal;
	}
	if (registration->contact_count > 1)
		store_further_contacts(registration, registered_ms);
	while (update_another(registration, expires_ms))
		continue;
	list_contacts(registration);
	content_headerf(&registration->reply, "Expires", "%" PRIu32, registration->expires_s);
	return NO_REFUSAL;
}

const struct registration_steps register_steps = { register_read, find_user, commit_register };
