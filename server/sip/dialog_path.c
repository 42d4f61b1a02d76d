/* Where a dialog's requests go (RFC 3261 12.1, 12.2.1.1). */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "lib/base/text.h"
#include "server/sip/dialog_private.h"

#define HOST_PORT_SIZE (HOP_NAME_SIZE + 8)

static int set_routes(struct dialog_path *path, su_home_t *home, const sip_route_t *routes)
{
	struct buf text = { 0 };

	for (const sip_route_t *route = routes; route; route = route->r_next) {
		const char *value = header_as_text(home, route);

		buf_printf(&text, "%s%s", route == routes ? "" : ", ", value ? value : "");
	}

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

	char *text = url_as_string(NULL, &target);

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
	int err = set_routes(path, home,
			     sip->sip_request ? sip_route_fixdup(home, sip->sip_record_route)
					      : sip_route_reverse(home, sip->sip_record_route));

	su_home_deinit(home);
	if (!err)
		err = text_replace(&path->tag, peer->a_tag);
	return err ? err : path_refresh_target(path, sip);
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

void dialog_learn_flow(struct dialog *dialog, const struct message *request)
{
	const sip_via_t *via = request->sip->sip_via;

	if (hop_equal(&dialog->flow, &request->source))
		return;
	dialog->flow = request->source;
	dialog->flow_accepted = request->source.transport != TRANSPORT_UDP;
	dialog_set_alias(dialog, via->v_host, via->v_port);
}

bool dialog_move_flow(struct dialog *dialog, const struct hop *from, const struct hop *to)
{
	/* A dialog that began over TLS never leaves it. */
	if (!hop_equal(&dialog->flow, from) ||
	    (from->transport == TRANSPORT_TLS && to->transport != TRANSPORT_TLS))
		return false;
	dialog->flow = *to;
	dialog->flow_accepted = to->transport != TRANSPORT_UDP;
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
	return !dialog->flow_accepted ||
	       connection_is_open(stack_transport(dialog->stack, &dialog->flow));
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

	if (!text_copy(named->name, sizeof(named->name), route->url_host))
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
bool dialog_choose_hop(const struct dialog *dialog, const struct outgoing *request, struct hop *hop)
{
	const url_t *next = request->first_hop;

	*hop = dialog->flow;
	if (!next || !next->url_host)
		return true;

	struct hop named = { .transport = transport_of(next, dialog->flow.transport) };
	uint64_t port = named.transport == TRANSPORT_TLS ? 5061 : 5060;
	enum resolution resolution = RESOLUTION_NONE;

	if (next->url_port)
		text_to_uint(next->url_port, strlen(next->url_port), UINT16_MAX, &port);

	bool numeric = addr_parse_host(&named.addr, next->url_host, (uint16_t)port) == 0;
	bool elsewhere = !is_alias(dialog, next->url_host, next->url_port);

	if (elsewhere && !numeric && request->by_route) {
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
		if (!numeric)
			text_copy(hop->name, sizeof(hop->name), next->url_host);
	}
	return resolution != RESOLUTION_PENDING;
}

static bool add_party(msg_t *msg, msg_hclass_t *class, const char *party, const char *tag)
{
	const char *value = tag ? su_sprintf(msg_home(msg), "%s;tag=%s", party, tag) : party;

	return value && sip_add_make(msg, sip_object(msg), class, value) == 0;
}

static bool insert(msg_t *msg, void *header)
{
	return header && msg_header_insert(msg, NULL, header) == 0;
}

/* Returns the URI of the first hop. */
static const url_t *add_target_and_routes(msg_t *msg, const struct dialog_path *path,
					  const char *method)
{
	su_home_t *home = msg_home(msg);
	sip_route_t *routes = path->routes ? sip_route_make(home, path->routes) : NULL;
	const url_string_t *uri = URL_STRING_MAKE(path->target);
	const url_t *next = routes ? routes->r_url : NULL;

	if (path->routes && !routes)
		return NULL;
	if (routes && !url_has_param(routes->r_url, "lr")) {
		/* A strict router takes the Request-URI, and the target goes last. */
		const char *last = su_sprintf(home, "<%s>", path->target);

		uri = (const url_string_t *)routes->r_url;
		if (routes->r_next && sip_add_dup(msg, sip_object(msg), (void *)routes->r_next) < 0)
			return NULL;
		if (!last || sip_add_make(msg, sip_object(msg), sip_route_class, last) < 0)
			return NULL;
	} else if (routes && !insert(msg, routes)) {
		return NULL;
	}
	if (!insert(msg, sip_request_create(home, sip_method_unknown, method, uri, NULL)))
		return NULL;
	return next ? next : sip_object(msg)->sip_request->rq_url;
}

struct outgoing dialog_make_request(struct dialog *dialog, const struct dialog_path *path,
				    const char *method, uint32_t cseq,
				    const struct content *content)
{
	msg_t *msg = content_to_msg(dialog->stack->agent, content);
	const url_t *next = msg ? add_target_and_routes(msg, path, method) : NULL;

	if (!next || !add_party(msg, sip_from_class, dialog->local, dialog->tag) ||
	    !add_party(msg, sip_to_class, dialog->remote, path->tag) ||
	    sip_add_make(msg, sip_object(msg), sip_call_id_class, dialog->call_id) < 0 ||
	    sip_add_make(msg, sip_object(msg), sip_max_forwards_class, "70") < 0 ||
	    !insert(msg, sip_cseq_create(msg_home(msg), cseq, sip_method_unknown, method))) {
		msg_destroy(msg);
		return (struct outgoing){ 0 };
	}

	bool initial = dialog->phase <= DIALOG_INVITING && path == &dialog->path;

	return (struct outgoing){ .msg = msg,
				  .first_hop = initial ? NULL : next,
				  .by_route = path->routes != NULL };
}
