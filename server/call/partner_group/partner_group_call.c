#include "server/call/partner_group/partner_group_call.h"

#include <stdlib.h>
#include <string.h>

#include "server/call/partner_group/cdr.h"
#include "server/call/partner_group/relaying.h"
#include "server/call/partner_group/session.h"
#include "server/call/partner_group/setup.h"
#include "server/call/recovery.h"
#include "server/call/relay/events.h"
#include "server/call/relay/media.h"
#include "server/call/relay/store.h"
#include "server/call/release.h"
#include "server/call/store.h"
#include "server/common/stored_fields.h"

#define FIELD(name, member, kind, max)                                                             \
	STORED_FIELD(struct partner_group_call, name, member, kind, max)

static const struct stored_field fields[] = {
	FIELD("group_type", type, NUMBER, GROUP_CHAT),
	FIELD("broadcast", is_broadcast, NUMBER, 1),
	FIELD("calling_user", calling_user, TEXT, 0),
	FIELD("client_id", client_id, TEXT, 0),
	{ 0 },
};

static void write_record(const struct call *call, const struct participant *participant UNUSED,
			 struct buf *out)
{
	stored_fields_write(out, fields, partner_group_call_of(call));
	pairs_add_int(out, "from_partner", is_partner(&relay_call_of(call)->caller));
	relay_write(relay_call_of(call), out);
}

static struct call *load(const struct call_ops *ops, struct calls *calls, const char *id,
			 struct pairs saved)
{
	struct pairs part = pairs_section(saved, "part", "call");
	bool from_partner = pairs_get_int(part, "from_partner") != 0;
	struct call *call = call_load(calls, ops, id, false, part);

	if (!call)
		return NULL;
	if (call->group_id && stored_fields_read(part, fields, partner_group_call_of(call)) &&
	    relay_load(relay_call_of(call), &partner_group_relay_ops,
		       from_partner ? ROLE_PARTNER : ROLE_MEMBER,
		       from_partner ? ROLE_MEMBER : ROLE_PARTNER, saved))
		return call;
	call_abandon(call);
	return NULL;
}

/* Once it is established, the partner decides how long the call and its priority last. */
static int64_t advance(struct call *call, int64_t now_ms)
{
	int64_t next_ms = NEVER;

	if (call->state < CALL_ANSWERED)
		next_ms =
			call->started_us / 1000 + call->context->config.group_call.ring_timeout_ms;
	if (now_ms >= next_ms)
		call_refuse(
			call,
			REFUSAL(480, WARNING_NONE, "no answer within group_call.ring_timeout_s"),
			NULL);
	if (call->state == CALL_ESTABLISHED)
		partner_session_store(partner_group_call_of(call));
	relay_advance(call);
	return next_ms;
}

static void destroy(struct call *call)
{
	struct partner_group_call *pgcall = partner_group_call_of(call);

	free(pgcall->calling_user);
	free(pgcall->client_id);
	free(pgcall->organization);
	free(pgcall->alerting_user);
	free(pgcall->location);
	free(pgcall->partner_session);
	relay_destroy(call);
}

const struct call_ops partner_group_call_ops = {
	.name = "partner_group",
	.size = sizeof(struct partner_group_call),
	.leg_handler = &relay_leg_handler,
	.serves = invite_is_for_partners_group,
	.start = partner_group_start,
	.advance = advance,
	.remove = relay_remove,
	.destroy = destroy,
	.configure_media = relay_configure_media,
	.write = write_record,
	.load = load,
	.resume = call_resume,
	.describe = partner_group_cdr_describe,
	.log_ended = partner_group_cdr_ended,
};

void partner_group_calls_on_deaffiliated(struct calls *calls, const char *group_id,
					 const char *mcptt_id)
{
	FOR_EACH_PARTICIPANT_OF_USER (member, calls, mcptt_id) {
		if (member->call->ops == &partner_group_call_ops &&
		    strcmp(member->call->group_id, group_id) == 0)
			relay_remove(member, END_DEAFFILIATED);
	}
}
