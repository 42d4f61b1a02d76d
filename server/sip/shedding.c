#include "server/sip/shedding.h"

#include <sofia-sip/su_alloc.h>
#include <sofia-sip/su_string.h>

#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/sip/headers.h"
#include "lib/sip/preparse.h"
#include "server/access/sender.h"
#include "server/common/bodies.h"
#include "server/call/calls.h"
#include "server/common/overload.h"

#define DATAGRAM_MAX 8192
#define DATAGRAMS_BETWEEN_LOOKS 64
#define QUEUE_MS 5
#define QUEUE_PERCENT 10
#define WATCH_MS 1000 /* after the last sign of a queue or a flood */

/* The ACK of a response that had no transaction. */
static bool is_idle_ack(const sip_t *ack)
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

static bool floods(struct server *server, uint64_t sender)
{
	return overload_is_flood(server->overload, &server->config.overload, sender,
				 clock_mono_us());
}

/* True to refuse the request with 503 and the headers of `refusal`. */
static bool refuses(struct server *server, const struct message *request, uint64_t sender,
		    struct content *refusal)
{
	const struct refusal flood = REFUSAL(503, WARNING_NONE, "the sender floods the server");

	if (stack_knows_request(server->stack, request) || bodies_may_tell_of_emergency(request))
		return false;
	if (!floods(server, sender))
		return message_starts_call(request) && overload_is_on(server->overload) &&
		       calls_shed_invite(server->calls, request, refusal);
	request_log_refusal(request, flood.status, flood.reason);
	refusal_describe(&flood, &server->config, refusal);
	return true;
}

static bool sheds_request(struct server *server, struct preparsed *preparsed, su_home_t *home,
			  const struct hop *source)
{
	const struct message request = { .sip = &preparsed->sip, .source = *source };
	struct content content = { 0 };
	struct buf refusal = { 0 };

	if (message_method(&request) == METHOD_ACK)
		return is_idle_ack(request.sip);
	if (!refuses(server, &request, hash_sender(preparsed, &request), &content))
		return false;

	struct hop target = *source;

	preparse_write_refusal(&refusal, preparsed, home, &content, &target.addr);
	if (!refusal.failed)
		transports_send(stack_transports(server->stack), &target,
				(struct span){ refusal.data, refusal.len }, &(uint64_t){ 0 });
	buf_free(&refusal);
	content_free(&content);
	return true;
}

static bool sheds_datagram(struct server *server, struct span datagram, const struct hop *source)
{
	if (!sender_is_admitted(&server->config, &source->addr))
		return floods(server, hash_host(&source->addr));
	if (datagram.len > DATAGRAM_MAX)
		return false;

	su_home_t area[SU_HOME_AUTO_SIZE(2048)];
	su_home_t *home = su_home_auto(area, sizeof(area));
	struct preparsed preparsed = { 0 };
	bool sheds = preparse_read(&preparsed, home, datagram) &&
		     sheds_request(server, &preparsed, home, source);

	su_home_deinit(home);
	return sheds;
}

static bool has_queue(const struct server *server, const struct hop *source)
{
	struct udp_queue queue = transports_queue(stack_transports(server->stack), source);

	return queue.delay_ms >= QUEUE_MS || queue.buffer_percent >= QUEUE_PERCENT;
}

bool shedding_intercepts(struct server *server, struct span datagram, const struct hop *source)
{
	struct shedding *shedding = &server->shedding;
	bool looks = ++shedding->datagrams % DATAGRAMS_BETWEEN_LOOKS == 0;

	if (shedding->until_ms && shedding->until_ms < clock_mono_ms())
		shedding->until_ms = 0;

	bool sheds = (shedding->until_ms || overload_is_on(server->overload)) &&
		     sheds_datagram(server, datagram, source);

	if (sheds || (looks && has_queue(server, source)))
		shedding->until_ms = clock_mono_ms() + WATCH_MS;
	return sheds;
}
