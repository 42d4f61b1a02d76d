#include "server/access/sender.h"

#include <errno.h>
#include <string.h>
#include <strings.h>

#include "authz/call.h"
#include "db/users.h"
#include "lib/sip/contacts.h"
#include "lib/sip/stack.h"
#include "server/access/challenge.h"
#include "server/sip/trust.h"

bool sender_identify(struct context *context, struct request *request,
		     struct identities *identities, struct refusal_counts *refusals)
{
	const struct message *message = request_message(request);

	identities->count = 1;
	if (!config_has_core(&context->config))
		return challenge_authenticate(context, request, identities->uri[0], refusals);
	if (!source_is_core(&context->config, &message->source.addr)) {
		request_refuse(request, 403, NULL, NULL, "only the SIP core speaks for clients");
		return false;
	}
	/* TS 24.229 5.4.1.7: a third-party REGISTER asserts the core itself. */
	if (message_method(message) != METHOD_REGISTER)
		message_asserted_identities(message, identities);
	else if (!message_to(message, identities->uri[0]))
		identities->count = 0;
	return true;
}

/* A proxy may add parameters to the Contact of a request. */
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

static const struct db_binding *find_by_contact(struct db *db, const struct message *request,
						const char *public_id)
{
	const struct db_binding *binding = NULL;
	struct contact contact;

	if (!contact_read(&contact, request, 0))
		return NULL;
	do
		binding = db_binding_of_public_id(db, public_id, binding);
	while (binding && !is_contact_of(&contact, binding));
	return binding;
}

const struct db_binding *sender_find_binding(const struct context *context,
					     const struct message *request,
					     const struct identities *identities,
					     const char *client_id)
{
	const struct db_binding *binding = NULL;

	for (size_t i = 0; !binding && i < identities->count; i++) {
		/* Behind a core all devices have one source, and a client need not give its ID. */
		if (config_has_core(&context->config) && !*client_id)
			binding = find_by_contact(context->db, request, identities->uri[i]);
		if (!binding)
			binding = authz_find_caller(context->db, identities->uri[i], client_id,
						    &request->source.addr);
	}
	return binding;
}

bool sender_poses_as_partner(const struct config *config, const struct message *invite)
{
	const struct addr *source = &invite->source.addr;

	return message_contact_param(invite, "isfocus") ||
	       (source_is_partner(config, source) && !source_is_core(config, source));
}

static bool is_our_user(struct db *db, const char *public_id)
{
	struct db_user user;

	return db_binding_any_of_public_id(db, public_id, NULL) ||
	       db_user_find_by_public_id(db, public_id, &user) != ENOENT;
}

/*
 * The core asserts the partner's service (Rel-19) or the caller's own identity (Rel-16). It also
 * passes on whatever our clients write, so `isfocus` alone proves nothing.
 */
static bool core_asserts_partner(struct context *context, const struct message *request,
				 const struct config_partner *partner)
{
	struct identities asserted;
	char host[URI_SIZE];
	bool of_partner = false;

	message_asserted_identities(request, &asserted);
	for (size_t i = 0; i < asserted.count; i++) {
		if (is_our_user(context->db, asserted.uri[i]))
			return false;
		uri_host(host, asserted.uri[i]);
		for (size_t k = 0; k < partner->identity_domains.count; k++)
			of_partner |= strcmp(host, partner->identity_domains.items[k]) == 0;
	}
	return of_partner;
}

static bool comes_from(struct context *context, const struct message *request,
		       const struct config_partner *partner)
{
	const struct addr *source = &request->source.addr;

	return source_is_core(&context->config, source)
		       ? core_asserts_partner(context, request, partner)
		       : range_list_contains(&partner->trusted, source);
}

bool sender_is_partner(struct context *context, const struct message *request)
{
	const struct partner_list *partners = &context->config.partners;

	for (size_t i = 0; i < partners->count; i++) {
		if (comes_from(context, request, &partners->items[i]))
			return true;
	}
	return false;
}

struct refusal sender_check_partner_of(struct context *context, const struct message *request,
				       const char *id)
{
	char domain[URI_SIZE];
	const struct config_partner *partner =
		config_find_partner(&context->config, uri_host(domain, id));

	if (partner && comes_from(context, request, partner))
		return NO_REFUSAL;
	return REFUSAL(403, WARNING_NOT_ALLOWED,
		       "the sender is not the partner that the user or group belongs to");
}

bool sender_is_on_path_of(const struct context *context, const struct message *request,
			  const char *id)
{
	const struct addr *source = &request->source.addr;
	char domain[URI_SIZE];
	const struct config_partner *partner =
		config_find_partner(&context->config, uri_host(domain, id));

	return source_is_core(&context->config, source) ||
	       (partner && range_list_contains(&partner->trusted, source));
}

struct refusal sender_check_partner(struct context *context, const struct message *invite,
				    const char *caller_id)
{
	char domain[URI_SIZE];

	if (!message_contact_param(invite, "isfocus"))
		return REFUSAL(403, WARNING_ISFOCUS_NOT_ASSIGNED,
			       "a partner's INVITE has no isfocus in Contact");

	const struct config_partner *partner =
		config_find_partner(&context->config, uri_host(domain, caller_id));

	if (!partner)
		return REFUSAL(
			403, WARNING_NOT_ALLOWED,
			"Contact has isfocus, but the calling user is of no partner's domain");
	if (comes_from(context, invite, partner))
		return NO_REFUSAL;
	return REFUSAL(403, WARNING_NOT_ALLOWED,
		       "the sender is not the partner that the calling user belongs to");
}

struct refusal sender_check_request_uri(const struct context *context,
					const struct message *request)
{
	const char *service = context->config.service_uri;
	char uri[URI_SIZE];
	char ours[URI_SIZE];
	char part[URI_SIZE];

	/* A proxy may have put our address in place of the domain. */
	if (message_request_uri(request, uri) &&
	    (strcmp(uri, service) == 0 ||
	     (strcmp(uri_user(part, uri), uri_user(ours, service)) == 0 &&
	      (stack_is_own_host(context->stack, uri_host(part, uri)) ||
	       strcmp(part, uri_host(ours, service)) == 0))))
		return NO_REFUSAL;
	return REFUSAL(404, WARNING_NONE, "the Request-URI is not service_uri");
}
