#include "server/sip/shedding.h"

#include <sofia-sip/su_alloc.h>
#include <sofia-sip/su_string.h>

#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/sip/headers.h"
#include "lib/sip/preparse.h"
#include "server/common/bodies.h"
#include "server/common/context.h"
#include "server/common/overload.h"
#include "server/sip/trust.h"

#define DATAGRAM_MAX 8192
#define DATAGRAMS_PER_QUEUE_CHECK 64
#define QUEUE_MS 5
#define QUEUE_PERCENT 10
#define WATCH_MS 1000 /* after the last sign of a queue or a flood */

/* The ACK of a response that had no transaction. */
static bool is_stateless_ack(const sip_t *ack)
{
	char tag[STATELESS_TAG_SIZE];

	return su_strmatch(ack->sip_to->a_tag, stateless_tag(tag, ack));
}

static uint64_t hash_host(const struct addr *addr)
{
	char text[ADDR_TEXT_SIZE];

	addr_format_host(addr, text);
	return hash_bytes(0, text, strlen(text));
}

/* A claim to be some user counts only together with the place that it comes from. */
static uint64_t hash_sender(const struct preparsed *preparsed, const struct message *request)
{
	const struct addr *source = &request->source.addr;

	return hash_number(
		preparse_hash_user(preparsed, hash_number(hash_host(source), addr_port(source))),
		message_method(request));
}

static bool floods(struct context *context, uint64_t sender)
{
	return overload_is_flood(context->overload, &context->config.overload, sender,
				 clock_mono_us());
}

/* True to refuse the request with 503 and the headers of `refusal`. */
static bool refuses(const struct shedding *shedding, const struct message *request, uint64_t sender,
		    struct content *refusal)
{
	struct context *context = shedding->context;
	const struct refusal flood = REFUSAL(503, WARNING_NONE, "the sender floods the server");

	if (stack_knows_request(context->stack, request) || bodies_may_tell_of_emergency(request))
		return false;
	if (!floods(context, sender))
		return message_starts_call(request) && overload_is_on(context->overload) &&
		       shedding->refuses_call(shedding->owner, request, refusal);
	request_log_refusal(request, flood.status, flood.reason);
	refusal_describe(&flood, &context->config, refusal);
	return true;
}

static bool sheds_request(const struct shedding *shedding, struct preparsed *preparsed,
			  su_home_t *home, const struct hop *source)
{
	struct context *context = shedding->context;
	const struct message request = { .sip = &preparsed->sip, .source = *source };
	struct content content = { 0 };
	struct buf refusal = { 0 };

	if (message_method(&request) == METHOD_ACK)
		return is_stateless_ack(request.sip);
	if (!refuses(shedding, &request, hash_sender(preparsed, &request), &content))
		return false;

	struct hop target = *source;

	preparse_write_refusal(&refusal, preparsed, home, &content, &target.addr);
	if (!refusal.failed)
		transports_send(stack_transports(context->stack), &target,
				(struct span){ refusal.data, refusal.len }, &(uint64_t){ 0 });
	buf_free(&refusal);
	content_free(&content);
	return true;
}

static bool sheds_datagram(const struct shedding *shedding, struct span datagram,
			   const struct hop *source)
{
	struct context *context = shedding->context;

	if (!source_is_admitted(&context->config, &source->addr))
		return floods(context, hash_host(&source->addr));
	if (datagram.len > DATAGRAM_MAX)
		return false;

	su_home_t area[SU_HOME_AUTO_SIZE(2048)];
	su_home_t *home = su_home_auto(area, sizeof(area));
	struct preparsed preparsed = { 0 };
	bool sheds = preparse_read(&preparsed, home, datagram) &&
		     sheds_request(shedding, &preparsed, home, source);

	su_home_deinit(home);
	return sheds;
}

static bool has_queue(const struct context *context, const struct hop *source)
{
	struct udp_queue queue = transports_queue(stack_transports(context->stack), source);

	return queue.delay_ms >= QUEUE_MS || queue.buffer_percent >= QUEUE_PERCENT;
}

bool shedding_intercepts(struct shedding *shedding, struct span datagram, const struct hop *source)
{
	struct context *context = shedding->context;
	bool check_is_due = ++shedding->datagrams % DATAGRAMS_PER_QUEUE_CHECK == 0;

	if (shedding->until_ms && shedding->until_ms < clock_mono_ms())
		shedding->until_ms = 0;

	bool sheds = (shedding->until_ms || overload_is_on(context->overload)) &&
		     sheds_datagram(shedding, datagram, source);

	if (sheds || (check_is_due && has_queue(context, source)))
		shedding->until_ms = clock_mono_ms() + WATCH_MS;
	return sheds;
}
