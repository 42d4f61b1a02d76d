#include "server/sip/outbound.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/sip/standalone.h"
#include "server/common/tracing.h"
#include "server/sip/probe.h"

struct outbound {
	LIST_ENTRY(outbound) link;
	struct outbound_set *set;
	struct context *context;
	const char *method;
	struct destination destination;
	struct content content;
	struct standalone request;
	struct timer silence;
	char *traced_user; /* or NULL */
	bool makes_dialog;
	void (*done)(void *arg, const struct message *response);
	void *arg;
};

static void outbound_free(struct outbound *outbound)
{
	LIST_REMOVE(outbound, link);
	outbound->set->count--;
	standalone_stop(&outbound->request);
	timer_destroy(&outbound->silence);
	destination_free(&outbound->destination);
	content_free(&outbound->content);
	free(outbound->traced_user);
	free(outbound);
}

static void finish(struct outbound *outbound, const struct message *response)
{
	void (*done)(void *arg, const struct message *response) = outbound->done;
	void *arg = outbound->arg;

	outbound_free(outbound);
	if (done)
		done(arg, response);
}

static void add_contact(const struct outbound *outbound, struct content *content)
{
	const struct hop *hop = &outbound->destination.hop;
	const struct addr *ours =
		transports_advertised(stack_transports(outbound->context->stack), hop);
	char address[ADDR_TEXT_SIZE];

	if (ours)
		content_headerf(content, "Contact", "<sip:mcptt@%s;transport=%s>",
				addr_format(ours, address), transport_names[hop->transport]);
}

static int send_to_hop(struct outbound *outbound)
{
	const struct destination *destination = &outbound->destination;
	const char *route = destination->route;
	struct content content;

	content_copy(&content, &outbound->content);
	if (route)
		content_headerf(&content, "Route", "<%s%s>", route,
				strstr(route, ";lr") ? "" : ";lr");
	content_header(&content, "P-Asserted-Identity", destination->from);
	if (outbound->makes_dialog)
		add_contact(outbound, &content);

	int err = standalone_send(&outbound->request,
				  &(struct standalone_target){ .method = outbound->method,
							       .uri = destination->request_uri,
							       .from = destination->from,
							       .to = destination->to,
							       .hop = &destination->hop },
				  &content);

	content_free(&content);
	if (!destination->is_direct)
		timer_start(&outbound->silence, outbound->context->config.sip.next_hop_timeout_ms);
	return err;
}

static bool try_next_hop(struct outbound *outbound)
{
	return destination_next_hop(&outbound->destination, outbound->context) &&
	       send_to_hop(outbound) == 0;
}

/* A proxy sends no 100 for these methods (RFC 4320), so the silence may be the device's. */
static void on_silence(struct timer *timer)
{
	struct outbound *outbound = CONTAINER_OF(timer, struct outbound, silence);

	if (destination_next_hop(&outbound->destination, outbound->context) &&
	    send_to_hop(outbound) != 0)
		finish(outbound, NULL);
}

static void on_response(struct standalone *request, const struct message *response)
{
	struct outbound *outbound = CONTAINER_OF(request, struct outbound, request);
	int status = message_status(response);
	char reason[PROBE_REASON_SIZE];

	timer_stop(&outbound->silence);
	if (status < 200)
		return;
	if (status == 503 && message_is_local(response))
		destination_report(&outbound->destination, outbound->context,
				   probe_describe_failure(response, reason));
	if (status != 503 || !try_next_hop(outbound))
		finish(outbound, message_is_local(response) ? NULL : response);
}

int outbound_send(struct outbound_set *set, struct context *context,
		  const struct outbound_params *params)
{
	const char *user = params->to.binding ? params->to.binding->mcptt_id : params->traced_user;
	struct outbound *outbound = malloc(sizeof(*outbound));

	if (!outbound)
		return ENOMEM;
	*outbound = (struct outbound){ .set = set,
				       .context = context,
				       .method = params->method,
				       .makes_dialog = params->call_id != NULL,
				       .done = params->done,
				       .arg = params->arg };
	LIST_INSERT_HEAD(&set->list, outbound, link);
	set->count++;
	timer_init(&outbound->silence, context->loop, on_silence);
	standalone_init(&outbound->request, context->stack, on_response);
	if (params->call_id)
		text_copy(outbound->request.call_id, SIP_CALL_ID_SIZE, params->call_id);
	if (user && tracing_is_on(context, user))
		outbound->request.user.trace_label = outbound->traced_user = strdup(user);
	content_copy(&outbound->content, params->content);

	int err =
		destination_init(&outbound->destination, context, &params->to, &outbound->content);

	if (err || outbound->content.headers.failed || outbound->content.body.failed)
		err = ENOMEM;
	else if (!try_next_hop(outbound))
		err = EHOSTUNREACH;
	if (err)
		outbound_free(outbound);
	return err;
}

void outbound_stop_all(struct outbound_set *set)
{
	for (struct outbound *each = LIST_FIRST(&set->list), *next; each; each = next) {
		next = LIST_NEXT(each, link);
		outbound_free(each);
	}
}
