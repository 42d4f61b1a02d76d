#include "server/sip/probe.h"

#include "lib/base/text.h"

void probe_stop(struct probe *probe)
{
	standalone_stop(&probe->options);
	timer_destroy(&probe->timeout);
}

static void on_timeout(struct timer *timer)
{
	struct probe *probe = CONTAINER_OF(timer, struct probe, timeout);

	probe_stop(probe);
	probe->done(probe, "no answer");
}

static void on_response(struct standalone *options, const struct message *response)
{
	struct probe *probe = CONTAINER_OF(options, struct probe, options);
	char reason[PROBE_REASON_SIZE];
	const char *failure = NULL;

	if (message_is_local(response))
		failure = probe_describe_failure(response, reason);
	else if (message_status(response) == 503)
		failure = "it answers 503";
	probe_stop(probe);
	probe->done(probe, failure);
}

const char *probe_describe_failure(const struct message *local, char out[PROBE_REASON_SIZE])
{
	if (local->source.transport != TRANSPORT_TLS)
		return "unreachable";
	text_format(out, PROBE_REASON_SIZE, "unreachable: %s", local->failure);
	return out;
}

void probe_start(struct probe *probe, struct stack *stack, const struct hop *hop,
		 const char *our_uri, int64_t timeout_ms)
{
	char address[ADDR_TEXT_SIZE];
	char escaped[3 * URI_SIZE];
	char from[sizeof(escaped) + 2];
	char uri[sizeof(address) + 4];
	char to[sizeof(uri) + 2];

	if (standalone_is_busy(&probe->options))
		return;
	text_format(from, sizeof(from), "<%s>", uri_escape(escaped, our_uri));
	text_format(uri, sizeof(uri), "sip:%s", addr_format(&hop->addr, address));
	text_format(to, sizeof(to), "<%s>", uri);
	standalone_init(&probe->options, stack, on_response);
	if (standalone_send(&probe->options,
			    &(struct standalone_target){ "OPTIONS", uri, from, to, hop },
			    NULL) != 0)
		return;
	timer_init(&probe->timeout, stack_loop(stack), on_timeout);
	timer_start(&probe->timeout, timeout_ms);
}
