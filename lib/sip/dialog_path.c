/* Where a dialog's requests go (RFC 3261 12.1, 12.2.1.1). */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "lib/base/text.h"
#include "lib/sip/dialog_private.h"

#define HOST_PORT_SIZE (HOP_NAME_SIZE + 8)

static void write_routes(struct buf *text, su_home_t *home, const sip_route_t *routes)
{
	for (const sip_route_t *route = routes; route; route = route->r_next) {
		const char *value = header_as_text(home, route);

		buf_printf(text, "%s%s", route == routes ? "" : ", ", value ? value : "");
		text->failed |= !value;
	}
}

static int set_routes(struct dialog_path *path, su_home_t *home, const sip_route_t *routes)
{
	struct buf text = { 0 };

	write_routes(&text, home, routes);

	int err = text.failed ? ENOMEM : text_replace(&path->routes, text.data);

	buf_free(&text);
	return err;
}

int path_refresh_target(struct dialog_path *path, const sip_t *sip)
{
	const sip_contact_t *contact = sip->sip_contact;

	if (!contact ||
	    (contact->m_url->url_type != url_sip && contact->m_url->url_type != url_sips))
		return EINVAL;

	url_t target = *contact->m_url;

	target.url_headers = NULL; /* they would become headers of our requests */

	char *text = url_as_text(NULL, &target);

	if (!text)
		return ENOMEM;
	free(path->target);
	path->target = text;
	return 0;
}

int path_learn(struct dialog_path *path, const sip_t *sip)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	const sip_addr_t *peer = sip->sip_request ? sip->sip_from : sip->sip_to;
	const sip_route_t *routes = sip->sip_request
					    ? sip_route_fixdup(home, sip->sip_record_route)
					    : sip_route_reverse(home, sip->sip_record_route);
	struct dialog_path learnt = { 0 };
	int err = sip->sip_record_route && !routes ? ENOMEM : set_routes(&learnt, home, routes);

	su_home_deinit(home);
	if (!err)
		err = text_replace(&learnt.tag, peer->a_tag);
	if (!err)
		err = path_refresh_target(&learnt, sip);
	if (err == ENOMEM) {
		path_free(&learnt);
		return err;
	}
	if (err) {
		learnt.target = path->target;
		path->target = NULL;
	}
	path_free(path);
	*path = learnt;
	return err;
}

int path_copy(struct dialog_path *copy, const struct dialog_path *path)
{
	*copy = (struct dialog_path){ 0 };
	if (text_replace(&copy->tag, path->tag) == 0 &&
	    text_replace(&copy->target, path->target) == 0 &&
	    text_replace(&copy->routes, path->routes) == 0)
		return 0;
	path_free(copy);
	return ENOMEM;
}

void path_free(struct dialog_path *path)
{
	free(path->tag);
	free(path->target);
	free(path->routes);
	*path = (struct dialog_path){ 0 };
}

char *party_text(const sip_addr_t *party)
{
	sip_addr_t bare = *party;

	bare.a_params = NULL;
	bare.a_comment = NULL;
	if (!bare.a_display)
		bare.a_display = ""; /* keeps the angle brackets */
	return header_as_text(NULL, &bare);
}

static const char *host_port(char out[HOST_PORT_SIZE], const struct dialog *dialog,
			     const char *host, const char *port)
{
	const char *usual = dialog->flow.transport == TRANSPORT_TLS ? "5061" : "5060";

	text_format(out, HOST_PORT_SIZE, "%s:%s", host ? host : "", port ? port : usual);
	return out;
}

int dialog_set_alias(struct dialog *dialog, const char *host, const char *port)
{
	char text[HOST_PORT_SIZE];

	return text_replace(&dialog->alias, host_port(text, dialog, host, port));
}

int dialog_learn_flow(struct dialog *dialog, const struct message *request)
{
	const sip_via_t *via = request->sip->sip_via;
	struct hop before = dialog->flow;

	if (hop_equal(&before, &request->source))
		return 0;
	dialog->flow = request->source;

	int err = dialog_set_alias(dialog, via->v_host, via->v_port);

	if (err)
		dialog->flow = before;
	return err;
}

bool dialog_move_flow(struct dialog *dialog, const struct hop *from, const struct hop *to)
{
	/* A dialog that began over TLS never leaves it. */
	if (!hop_equal(&dialog->flow, from) ||
	    (from->transport == TRANSPORT_TLS && to->transport != TRANSPORT_TLS))
		return false;
	dialog->flow = *to;
	dialog->flow.accepted = to->transport != TRANSPORT_UDP;
	/* Its Contact in the dialog is out of date too. */
	url_t *target = dialog->path.routes ? NULL : url_make(NULL, dialog->path.target);

	if (target)
		dialog_set_alias(dialog, target->url_host, target->url_port);
	free(target);
	return true;
}

static enum transport transport_of(const url_t *url, enum transport flow)
{
	enum transport transport = flow;
	char name[8];

	/* A dialog that began over TLS never leaves it. */
	if (flow == TRANSPORT_TLS || url->url_type == url_sips)
		return TRANSPORT_TLS;

	isize_t size = url_param(url->url_params, "transport", name, sizeof(name));

	if (size > 0 && (size_t)size <= sizeof(name))
		hop_transport_from_name(&transport, name, strlen(name));
	return transport;
}

static bool flow_is_usable(const struct dialog *dialog)
{
	return !dialog->flow.accepted ||
	       transports_is_open(dialog->stack->transports, &dialog->flow);
}

static bool is_alias(const struct dialog *dialog, const char *host, const char *port)
{
	char text[HOST_PORT_SIZE];

	return dialog->alias && strcasecmp(dialog->alias, host_port(text, dialog, host, port)) == 0;
}

/* RFC 3261 12.2.1.1. RESOLUTION_NONE also for a name of the node that the flow leads to. */
static enum resolution resolve_route(const struct dialog *dialog, const url_t *route, uint16_t port,
				     struct hop *named)
{
	const struct stack *stack = dialog->stack;
	char host[ADDR_TEXT_SIZE];

	if (!stack->handler->resolve_route ||
	    !text_copy(named->name, sizeof(named->name), route->url_host))
		return RESOLUTION_NONE;

	enum resolution resolution =
		stack->handler->resolve_route(stack->owner, &dialog->flow, named);

	if (resolution != RESOLUTION_FOUND)
		return resolution;
	addr_set_port(&named->addr, port);
	/* A name without a port may stand for an SRV record, which the flow has followed. */
	if (hop_equal(named, &dialog->flow) ||
	    (!route->url_port && addr_same_host(&named->addr, &dialog->flow.addr)) ||
	    is_alias(dialog, addr_format_uri_host(&named->addr, host), route->url_port))
		return RESOLUTION_NONE;
	return RESOLUTION_FOUND;
}

/*
 * A peer's own idea of its address may be wrong behind NAT, and a name in its Contact is never
 * looked up: in both cases the request goes where the dialog came through.
 */
static bool hop_towards(const struct dialog *dialog, const url_t *next, bool by_route,
			struct hop *hop)
{
	struct hop named = { .transport = transport_of(next, dialog->flow.transport) };
	uint64_t port = named.transport == TRANSPORT_TLS ? PORT_OF_SIP_TLS : PORT_OF_SIP;
	enum resolution resolution = RESOLUTION_NONE;

	if (next->url_port)
		text_to_uint(next->url_port, strlen(next->url_port), UINT16_MAX, &port);

	bool numeric = addr_parse_host(&named.addr, next->url_host, (uint16_t)port) == 0;
	bool elsewhere = !is_alias(dialog, next->url_host, next->url_port);

	if (elsewhere && !numeric && by_route) {
		resolution = resolve_route(dialog, next, (uint16_t)port, &named);
	} else if (elsewhere && numeric && !addr_is_multicast(&named.addr) &&
		   !addr_is_wildcard(&named.addr) && stack_reaches(dialog->stack, &named)) {
		if (addr_same_host(&named.addr, &dialog->flow.addr))
			memcpy(named.name, dialog->flow.name, sizeof(named.name));
		resolution = RESOLUTION_FOUND;
	}
	if (resolution == RESOLUTION_FOUND) {
		*hop = named;
	} else if (!flow_is_usable(dialog)) {
		/* The connection is gone: try the same host on the port that it names. */
		addr_set_port(&hop->addr, (uint16_t)port);
		hop->accepted = false;
		hop_set_name(hop, next->url_host);
	}
	return resolution != RESOLUTION_PENDING;
}

static const url_t *first_hop_of(const struct dialog_path *path, su_home_t *home)
{
	if (!path->routes)
		return url_make(home, path->target);

	const sip_route_t *routes = sip_route_make(home, path->routes);

	return routes ? routes->r_url : NULL;
}

bool dialog_choose_hop(const struct dialog *dialog, const struct outgoing *request, struct hop *hop)
{
	const struct hop *proxy = &dialog->stack->settings.outbound_proxy;

	*hop = addr_is_set(&proxy->addr) ? *proxy : dialog->flow;
	if (request->by_flow || addr_is_set(&proxy->addr))
		return true;

	su_home_t area[SU_HOME_AUTO_SIZE(ROUTE_SET_BYTES)];
	su_home_t *home = su_home_auto(area, sizeof(area));
	const url_t *next = first_hop_of(&request->path, home);
	bool is_known = !next || !next->url_host ||
			hop_towards(dialog, next, request->path.routes != NULL, hop);

	su_home_deinit(home);
	return is_known;
}

/* RFC 3261 12.2.1.1: a strict router takes the Request-URI, and the target goes last. */
static void route_strictly(struct request_head *head, su_home_t *home, sip_route_t *routes)
{
	struct buf text = { 0 };

	write_routes(&text, home, routes->r_next);
	buf_printf(&text, "%s<%s>", text.len ? ", " : "", head->uri);
	routes->r_url->url_headers = NULL;
	head->routes = text.failed ? NULL : su_strdup(home, text.data);
	head->uri = head->routes ? url_as_text(home, routes->r_url) : NULL;
	buf_free(&text);
}

bool dialog_make_head(const struct dialog *dialog, const struct outgoing *request, su_home_t *home,
		      struct request_head *head)
{
	const struct dialog_path *path = &request->path;
	sip_route_t *routes = path->routes ? sip_route_make(home, path->routes) : NULL;

	*head = (struct request_head){ .method = request->method,
				       .uri = path->target,
				       .routes = path->routes,
				       .from = dialog->local,
				       .from_tag = dialog->tag,
				       .to = dialog->remote,
				       .to_tag = path->tag,
				       .call_id = dialog->call_id,
				       .cseq = request->cseq,
				       .max_forwards = request->max_forwards };
	if (routes && !url_has_param(routes->r_url, "lr"))
		route_strictly(head, home, routes);
	return head->uri && (routes || !path->routes);
}

/* RFC 3261 8.1.1.8, 12.1.1. Behind a proxy that has taken TLS off, sips: might not lead to us. */
bool dialog_is_secure(const struct hop *flow, const url_t *request_uri, const url_t *first_hop)
{
	return flow->transport == TRANSPORT_TLS && (request_uri->url_type == url_sips ||
						    (first_hop && first_hop->url_type == url_sips));
}

const char *dialog_contact(const struct dialog *dialog, const char *user, char out[URI_SIZE])
{
	const struct addr *ours = transports_advertised(dialog->stack->transports, &dialog->flow);
	char address[ADDR_TEXT_SIZE] = "invalid"; /* the dialog's listener is gone */

	if (ours)
		addr_format(ours, address);
	if (dialog->secure)
		text_format(out, URI_SIZE, "sips:%s@%s", user, address);
	else
		text_format(out, URI_SIZE, "sip:%s@%s;transport=%s", user, address,
			    transport_names[dialog->flow.transport]);
	return out;
}
