#include "server/call/caller.h"

#include <string.h>
#include <strings.h>

#include "authz/call.h"
#include "lib/base/text.h"
#include "lib/sip/contacts.h"

/* A proxy may add parameters to the Contact of an INVITE. */
static bool is_contact_of(const struct contact *contact, const struct db_binding *binding)
{
	char given[URI_SIZE];
	char registered[URI_SIZE];

	if (*contact->instance && *binding->instance)
		return strcasecmp(contact->instance, binding->instance) == 0;
	if (*binding->gruu && contact_uri_equal(contact->uri, binding->gruu))
		return true;
	return uri_normalize(given, contact->uri) == 0 &&
	       uri_normalize(registered, binding->contact) == 0 && strcmp(given, registered) == 0;
}

/* Behind a core all devices have one source, and a client need not give its ID in an INVITE. */
static const struct db_binding *find_by_contact(const struct initial_invite *invite,
						const char *public_id)
{
	const struct context *context = invite->context;
	const struct db_binding *binding = NULL;
	struct contact contact;

	if (!config_has_core(&context->config) || *invite->bodies.info.client_id ||
	    !contact_read(&contact, invite->message, 0))
		return NULL;
	do
		binding = db_binding_of_public_id(context->db, public_id, binding);
	while (binding && !is_contact_of(&contact, binding));
	return binding;
}

const struct db_binding *caller_find_binding(struct initial_invite *invite)
{
	const struct db_binding *binding = NULL;

	for (size_t i = 0; !binding && i < invite->identities.count; i++) {
		const char *public_id = invite->identities.uri[i];

		if (!(binding = find_by_contact(invite, public_id)))
			binding = authz_find_caller(invite->context->db, public_id,
						    invite->bodies.info.client_id,
						    &invite->message->source.addr);
	}
	/* Whatever the body says of the caller is ignored. */
	if (binding)
		text_copy(invite->caller_id, URI_SIZE, binding->mcptt_id);
	return binding;
}

const char *caller_why_unbound(const struct initial_invite *invite, const char *otherwise)
{
	struct db *db = invite->context->db;

	for (size_t i = 0; i < invite->identities.count; i++) {
		const char *identity = invite->identities.uri[i];
		const struct db_binding *inactive = db_binding_any_of_public_id(db, identity, NULL);
		struct db_user user;

		if (db_user_find_by_public_id(db, identity, &user) == 0 && !user.enabled)
			return "the caller's profile is not enabled";
		if (inactive && inactive->state == DB_BINDING_DORMANT)
			return "the caller's device is registered, but no enabled profile allows "
			       "it";
		if (inactive && inactive->state == DB_BINDING_UNAUTHORISED)
			return "the caller's device is registered, but has not logged on";
	}
	return otherwise;
}
