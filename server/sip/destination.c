#include "server/sip/destination.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"

static int set_name_addr(char **slot, const char *uri)
{
	char escaped[3 * URI_SIZE];
	char text[3 * URI_SIZE + 2];

	text_format(text, sizeof(text), "<%s>", uri_escape(escaped, uri));
	return text_replace(slot, text);
}

static bool shares_its_identity(struct db *db, const struct db_binding *device)
{
	return db_binding_any_of_public_id(db, device->public_id, NULL) != device ||
	       db_binding_any_of_public_id(db, device->public_id, device);
}

/*
 * Asks the SIP core for the chosen device alone, where it might ring others (TS 23.179 10.9.2.2.1
 * step 6), by RFC 5627 and by RFC 3841: a core may know only one of them. Returns the Request-URI
 * that does so, or "" for the public identity.
 */
static const char *address_behind_core(struct db *db, const struct destination_params *params,
				       struct content *content)
{
	const struct db_binding *device = params->binding;

	if (!shares_its_identity(db, device) &&
	    !(params->designated_device &&
	      db_binding_is_designated(device, params->designated_device)))
		return "";
	if (*device->instance)
		content_headerf(content, "Accept-Contact",
				"*;+sip.instance=\"<%s>\";require;explicit", device->instance);
	return device->gruu;
}

int destination_init(struct destination *destination, const struct context *context,
		     const struct destination_params *params, struct content *content)
{
	const struct db_binding *binding = params->binding;
	const char *to = binding ? binding->public_id : params->partner->service_uri;
	const char *device_uri = "";
	struct hop *hop = &destination->hop;
	char escaped[3 * URI_SIZE];

	*destination =
		(struct destination){ .is_direct = binding && !config_has_core(&context->config) };
	if (binding && destination->is_direct) {
		hop_transport_from_name(&hop->transport, binding->transport,
					strlen(binding->transport));
		hop->addr = binding->source;
		hop->accepted = hop->transport != TRANSPORT_UDP;
		device_uri = binding->contact;
	} else if (binding) {
		device_uri = address_behind_core(context->db, params, content);
	} else if (params->session_uri) {
		device_uri = params->session_uri;
	}
	content_header(content, "Accept-Contact", "*;" MCPTT_TAG ";require;explicit");
	content_header(content, "Accept-Contact", "*;" ICSI_TAG ";require;explicit");
	content_header(content, "P-Asserted-Service", ICSI);
	if (set_name_addr(&destination->from, context->config.service_uri) ||
	    set_name_addr(&destination->to, to) ||
	    text_replace(&destination->partner_domain, binding ? NULL : params->partner->domain))
		return ENOMEM;
	return text_replace(&destination->request_uri,
			    *device_uri ? device_uri : uri_escape(escaped, to));
}

void destination_free(struct destination *destination)
{
	free(destination->from);
	free(destination->to);
	free(destination->request_uri);
	free(destination->partner_domain);
	free(destination->route);
}

static const struct next_hop_list *hops_of(const char *domain, const struct config *config)
{
	const struct config_partner *partner = domain ? config_find_partner(config, domain) : NULL;

	return partner && partner->next_hop.count ? &partner->next_hop : &config->sip_core.next_hop;
}

bool destination_next_hop(struct destination *destination, const struct context *context)
{
	if (destination->is_direct)
		return destination->tries.count++ == 0;

	const struct next_hop_list *hops = hops_of(destination->partner_domain, &context->config);
	bool via_core = hops == &context->config.sip_core.next_hop;
	const char *uri =
		next_hops_pick(context->next_hops, hops, &destination->tries, &destination->hop);

	return uri && text_replace(&destination->route, via_core ? uri : NULL) == 0;
}

int destination_partner_family(const struct context *context, const char *domain)
{
	struct hop_tries tries = { 0 };
	struct hop hop;

	return next_hops_pick(context->next_hops, hops_of(domain, &context->config), &tries, &hop)
		       ? addr_family(&hop.addr)
		       : AF_UNSPEC;
}

void destination_report(const struct destination *destination, const struct context *context,
			const char *failure)
{
	if (!destination->is_direct)
		next_hops_report(context->next_hops, &destination->hop, failure);
}
