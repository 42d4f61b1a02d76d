/* The originating participating function (TS 24.379 11.1.1.3.1.1): who calls, and may they. */
#include <string.h>
#include <strings.h>

#include "lib/base/text.h"
#include "lib/sip/contacts.h"
#include "lib/wire/resource_lists.h"
#include "server/call/invitation.h"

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
static const struct db_binding *find_by_contact(const struct invitation *invitation,
						const char *public_id)
{
	const struct context *context = invitation->context;
	const struct db_binding *binding = NULL;
	struct contact contact;

	if (!config_has_core(&context->config) || *invitation->bodies.info.client_id ||
	    !contact_read(&contact, invitation->message, 0))
		return NULL;
	do
		binding = db_binding_of_public_id(context->db, public_id, binding);
	while (binding && !is_contact_of(&contact, binding));
	return binding;
}

static const struct db_binding *find_binding(const struct invitation *invitation)
{
	const struct db_binding *binding = NULL;

	for (size_t i = 0; !binding && i < invitation->identities.count; i++) {
		const char *public_id = invitation->identities.uri[i];

		if (!(binding = find_by_contact(invitation, public_id)))
			binding = authz_find_caller(invitation->context->db, public_id,
						    invitation->bodies.info.client_id,
						    &invitation->message->source.addr);
	}
	return binding;
}

/* For the log alone: the caller gets warning 141 whatever the reason. */
static const char *why_unbound(const struct invitation *invitation, const char *otherwise)
{
	struct db *db = invitation->context->db;

	for (size_t i = 0; i < invitation->identities.count; i++) {
		const char *identity = invitation->identities.uri[i];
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

static struct refusal read_callee(struct invitation *invitation)
{
	const struct part *part = multipart_find(&invitation->bodies.parts, TYPE_RESOURCE_LISTS);
	struct resource_lists lists = { 0 };
	const char *cause = part ? resource_lists_parse(&lists, part->body, part->len) : NULL;

	if (cause)
		return bodies_refusal(cause);
	if (lists.encrypted)
		return REFUSAL_ENCRYPTED_XML;
	if (lists.count == 1 && *lists.first) {
		text_copy(invitation->callee_id, URI_SIZE, lists.first);
		invitation->asked.callee = invitation->callee_id;
	}
	return NO_REFUSAL;
}

struct refusal originating_check(struct invitation *invitation)
{
	const struct db_binding *binding = find_binding(invitation);
	struct refusal refusal = read_callee(invitation);

	invitation->asked.domain = invitation->context->config.domain;
	/* Whatever the body says of the caller is ignored. */
	if (binding)
		text_copy(invitation->caller_id, URI_SIZE, binding->mcptt_id);
	if (!refusal.status)
		refusal = refusal_of(authz_originating(invitation->context->db, binding,
						       &invitation->asked, &invitation->caller));
	if (!binding && refusal.warning == WARNING_USER_UNKNOWN)
		refusal.reason = why_unbound(invitation, refusal.reason);
	if (!refusal.status && strcmp(invitation->caller_id, invitation->callee_id) == 0)
		return REFUSAL(403, WARNING_NOT_THIS_CALLEE, "the callee is the caller");
	return refusal;
}
