#include "server/access/device_match.h"

#include <string.h>
#include <strings.h>

enum match {
	MATCH_NONE,
	MATCH_NOT_CONTRADICTED,
	MATCH_NO_CLIENT_ID,
	MATCH_SOURCE,
	MATCH_REMOVED_CONTACT, /* the request puts its contact in place of the binding's */
	MATCH_INSTANCE,
	MATCH_CONTACT,
	MATCH_CLIENT_ID
};

const struct contact *device_listed_contact(const struct registration *registration,
					    const char *uri)
{
	for (size_t i = 0; i < registration->contact_count; i++) {
		if (contact_uri_equal(registration->contacts[i].uri, uri))
			return &registration->contacts[i];
	}
	return NULL;
}

/* The next user of a device may come with another client. */
static const char *client_id_of(const struct db_binding *binding)
{
	return *binding->mcptt_id ? binding->client_id : "";
}

static bool are_same(const char *id, const char *other)
{
	return *id && strcasecmp(id, other) == 0;
}

static bool are_different(const char *id, const char *other)
{
	return *id && *other && strcasecmp(id, other) != 0;
}

static bool has_same_source(const struct registration *registration,
			    const struct db_binding *binding)
{
	return !config_has_core(&registration->context->config) &&
	       addr_equal(&binding->source, &registration->message->source.addr);
}

/* For a request that leaves open which contact it is about. */
static enum match match_loosely(const struct registration *registration,
				const struct db_binding *binding)
{
	if (binding->state == DB_BINDING_NOT_MCPTT ||
	    are_different(registration->client_id, client_id_of(binding)))
		return MATCH_NONE;
	if (are_same(registration->client_id, binding->instance))
		return MATCH_INSTANCE;
	if (has_same_source(registration, binding))
		return MATCH_SOURCE;
	return *client_id_of(binding) ? MATCH_NOT_CONTRADICTED : MATCH_NO_CLIENT_ID;
}

static enum match match_publish(const struct registration *registration,
				const struct db_binding *binding)
{
	const char *etag = message_if_match(registration->message);

	if (etag)
		return *etag && strcmp(binding->etag, etag) == 0 ? MATCH_CLIENT_ID : MATCH_NONE;
	if (binding->state != DB_BINDING_ACTIVE && !*registration->token_user)
		return MATCH_NONE;
	if (are_same(registration->client_id, binding->client_id))
		return MATCH_CLIENT_ID;
	if (registration->contact &&
	    contact_uri_equal(binding->contact, registration->contact->uri))
		return MATCH_CONTACT;
	return match_loosely(registration, binding);
}

/*
 * A client whose address has changed keeps its Call-ID (RFC 3261 10.2). MCOP clients that start in
 * the same second have one Call-ID too, but count from the same CSeq.
 */
static bool continues_registration(const struct registration *registration,
				   const struct db_binding *binding)
{
	return registration->call_id_hash == binding->call_id_hash &&
	       registration->cseq > binding->cseq;
}

/* A new contact is a new binding (RFC 3261 10.3), unless it is a known device that has moved. */
static enum match match_new_contact(const struct registration *registration,
				    const struct db_binding *binding)
{
	const struct contact *contact = registration->contact;
	const struct contact *listed = device_listed_contact(registration, binding->contact);
	bool has_token_or_key = binding->authorised_by != DB_BY_PROFILE || binding->csk;
	bool has_state = has_token_or_key || *client_id_of(binding) || *binding->etag;

	/* A phone's MCPTT and VoLTE contacts have one instance ID. */
	if ((listed && listed->expires_s) || contact->tagged != binding->tagged ||
	    are_different(registration->client_id, client_id_of(binding)))
		return MATCH_NONE;
	if (are_same(contact->instance, binding->instance))
		return MATCH_INSTANCE;
	if (listed)
		return MATCH_REMOVED_CONTACT;
	if (has_token_or_key && continues_registration(registration, binding))
		return MATCH_SOURCE;
	/* A client behind NAT rewrites its contact once it has learnt its address. */
	return has_state && has_same_source(registration, binding) ? MATCH_SOURCE : MATCH_NONE;
}

/* A binding that has no contact yet is an MCPTT client's, so a VoLTE contact must not take it. */
static bool may_adopt(const struct registration *registration, const struct db_binding *binding)
{
	return registration->contact->tagged || *registration->client_id ||
	       !*client_id_of(binding) || has_same_source(registration, binding);
}

static enum match match_register(const struct registration *registration,
				 const struct db_binding *binding)
{
	const struct contact *contact = registration->contact;

	if (are_same(registration->client_id, binding->client_id))
		return MATCH_CLIENT_ID;
	if (!contact)
		return match_loosely(registration, binding);
	if (!*binding->contact)
		return may_adopt(registration, binding) ? match_loosely(registration, binding)
							: MATCH_NONE;
	/* Devices behind different NATs can have one private address. */
	if (are_different(contact->instance, binding->instance))
		return MATCH_NONE;
	if (contact_uri_equal(binding->contact, contact->uri))
		return MATCH_CONTACT;
	return match_new_contact(registration, binding);
}

static enum match match(const struct registration *registration, const struct db_binding *binding)
{
	return message_method(registration->message) == METHOD_PUBLISH
		       ? match_publish(registration, binding)
		       : match_register(registration, binding);
}

/* Whether a PUBLISH comes from this contact, which has yet to give a client ID. */
static bool is_publisher(const struct registration *registration, const struct db_binding *binding)
{
	if (*client_id_of(binding) || match_publish(registration, binding) == MATCH_NONE)
		return false;
	if (registration->contact)
		return contact_uri_equal(binding->contact, registration->contact->uri);
	if (!config_has_core(&registration->context->config))
		return has_same_source(registration, binding);
	/* Nothing shows the sender, but a client logs on just after it has registered. */
	return *registration->token_user && !*binding->etag &&
	       binding->authorised_by == DB_BY_PROFILE;
}

/*
 * A client that restarts may register a new contact without naming itself, and do so only in its
 * PUBLISH. The contact that had its client ID is then dead.
 */
static const struct db_binding *latest_contact_of(const struct registration *registration,
						  const struct db_binding *named)
{
	struct db *db = registration->context->db;

	for (const struct db_binding *each = NULL;
	     (each = db_binding_any_of_public_id(db, registration->public_id, each)) &&
	     each != named;) {
		if (each->tagged == named->tagged &&
		    strcasecmp(each->instance, named->instance) == 0 &&
		    is_publisher(registration, each))
			return each;
	}
	return named;
}

const struct db_binding *device_find(const struct registration *registration)
{
	struct db *db = registration->context->db;
	const struct db_binding *best = NULL;
	enum match best_match = MATCH_NONE;

	for (const struct db_binding *each = NULL;
	     (each = db_binding_any_of_public_id(db, registration->public_id, each)) != NULL;) {
		enum match this_match = match(registration, each);

		if (this_match > best_match) {
			best = each;
			best_match = this_match;
		}
	}
	if (best_match == MATCH_CLIENT_ID &&
	    message_method(registration->message) == METHOD_PUBLISH)
		return latest_contact_of(registration, best);
	return best;
}

bool device_is_named(const struct registration *registration, const struct db_binding *binding)
{
	return match(registration, binding) >= MATCH_REMOVED_CONTACT;
}
