#include "server/access/register_read.h"

#include <string.h>

#include "lib/base/hash.h"
#include "server/access/device_match.h"
#include "server/access/implicit_set.h"

#define MAX_CONTACT_BYTES 1024

static bool is_third_party(const struct registration *registration)
{
	return config_has_core(&registration->context->config);
}

struct refusal registration_grant(const struct context *context, uint32_t asked_s,
				  uint32_t *granted_s)
{
	const struct config_registration *limits = &context->config.registration;
	uint32_t max_s = (uint32_t)(limits->max_expires_ms / 1000);

	if (asked_s && asked_s < limits->min_expires_ms / 1000)
		return REFUSAL(423, WARNING_NONE, "shorter than registration.min_expires_s");
	*granted_s = asked_s < max_s ? asked_s : max_s;
	return NO_REFUSAL;
}

/* The body may also hold service information. A 200 that cannot be read is done without. */
static struct refusal read_inner_messages(struct registration *registration)
{
	struct parts *parts = &registration->bodies.parts;
	const char *cause = message_parts(registration->message, parts);

	for (size_t i = 0; !cause && i < parts->count; i++) {
		const struct part *part = &parts->part[i];

		if (strcmp(part->type, TYPE_SIP) != 0)
			continue;
		if (part->len >= 4 && memcmp(part->body, "SIP/", 4) == 0) {
			if (!registration->inner_response.msg)
				message_parse_fragment(&registration->inner_response, part->body,
						       part->len);
		} else if (!registration->inner.msg &&
			   message_parse(&registration->inner, part->body, part->len) != 0) {
			cause = "Bad message/sip Body";
		}
	}
	parts->count = 0;
	return bodies_refusal(cause);
}

static bool removes_a_contact(const struct message *request)
{
	struct contact contact;

	for (size_t i = 0; i < MAX_CONTACTS && contact_read(&contact, request, i); i++) {
		if (contact.has_expires && contact.expires_s == 0)
			return true;
	}
	return false;
}

/*
 * The core has granted the time. Its Expires is that of the identity, whose other contacts may
 * stay. An Expires of 0 outweighs its 200, unless it may only report the removal of another
 * contact.
 */
static void take_cores_grant(const struct registration *registration, struct contact *contact)
{
	const struct message *response = &registration->inner_response;
	struct contact granted;
	char identity[URI_SIZE];

	if (contact->has_expires && contact->expires_s == 0)
		return;
	contact->expires_s = registration->expires_s;
	for (size_t i = 0; response->msg && contact_read(&granted, response, i); i++) {
		if (!contact_uri_equal(granted.uri, contact->uri))
			continue;
		if (uri_normalize(identity, granted.gruu) == 0 && !uri_is_tel(identity))
			contact->gruu = granted.gruu;
		if (granted.has_expires &&
		    (registration->expires_s || removes_a_contact(&registration->inner)))
			contact->expires_s = granted.expires_s;
	}
}

static struct refusal add_contact(struct registration *registration, struct contact *contact)
{
	const struct contact *earlier = device_listed_contact(registration, contact->uri);
	struct refusal refusal = NO_REFUSAL;

	if (strlen(contact->uri) > MAX_CONTACT_BYTES)
		return bodies_refusal("Contact Too Long");
	if (!earlier && registration->contact_count == MAX_CONTACTS)
		return bodies_refusal("Too Many Contacts");
	contact->gruu = ""; /* only the core assigns one */
	if (is_third_party(registration))
		take_cores_grant(registration, contact);
	else
		refusal = registration_grant(registration->context,
					     contact->has_expires ? contact->expires_s
								  : DEFAULT_EXPIRES_S,
					     &contact->expires_s);
	registration->contacts[earlier ? (size_t)(earlier - registration->contacts)
				       : registration->contact_count++] = *contact;
	return refusal;
}

/* The body, with its client ID, token and key, is about the first MCPTT contact that stays. */
static void choose_contact(struct registration *registration)
{
	const struct contact *best = registration->contacts;

	for (const struct contact *each = best;
	     each < registration->contacts + registration->contact_count; each++) {
		if (each->expires_s && (!best->expires_s || (each->tagged && !best->tagged)))
			best = each;
	}
	registration->contact = best;
	registration->expires_s = best->expires_s;
}

/* RFC 3261 10.3 step 6. */
static struct refusal read_wildcard(struct registration *registration,
				    const struct contact *wildcard)
{
	if (!is_third_party(registration) && wildcard->expires_s)
		return bodies_refusal("Contact * Needs Expires 0");
	if (registration->contact_count > 1)
		return bodies_refusal("Contact * Must Stand Alone");
	registration->expires_s = wildcard->expires_s;
	registration->contact_count = 0;
	return NO_REFUSAL;
}

static struct refusal read_contacts(struct registration *registration, const struct message *own)
{
	const char *call_id = message_call_id(own);
	struct contact contact;

	registration->call_id_hash = (uint32_t)hash_bytes(0, call_id, strlen(call_id));
	registration->cseq = message_cseq(own);
	for (size_t i = 0; contact_read(&contact, own, i); i++) {
		struct refusal refusal = add_contact(registration, &contact);

		if (refusal.status)
			return refusal;
	}

	const struct contact *wildcard = device_listed_contact(registration, "*");

	if (wildcard)
		return read_wildcard(registration, wildcard);
	if (registration->contact_count)
		choose_contact(registration);
	else
		registration->is_query = true; /* even if a core passes it on with Expires: 0 */
	return NO_REFUSAL;
}

static uint32_t cores_expires_s(const struct message *request)
{
	struct contact core;
	uint32_t seconds;

	if (contact_read(&core, request, 0) && core.has_expires)
		return core.expires_s;
	return message_expires(request, &seconds) ? seconds : DEFAULT_EXPIRES_S;
}

struct refusal register_read(struct registration *registration)
{
	const struct message *own = registration->message;
	struct refusal refusal = NO_REFUSAL;

	if (is_third_party(registration)) {
		registration->expires_s = cores_expires_s(own);
		refusal = read_inner_messages(registration);
		own = registration->inner.msg ? &registration->inner : NULL;
	}
	if (!refusal.status && own)
		refusal = bodies_read(&registration->bodies, own);
	if (!refusal.status && own)
		refusal = read_contacts(registration, own);
	return refusal.status ? refusal : implicit_set_read(registration);
}
