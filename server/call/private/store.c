#include "server/call/private/store.h"

#include "server/call/private/relaying.h"
#include "server/call/relay/store.h"
#include "server/call/store.h"
#include "server/common/stored_fields.h"

static const struct stored_field private_fields[] = {
	STORED_FIELD(struct private_call, "mode", mode, NUMBER, MODE_FORCED),
	{ 0 },
};

/* What the record has in another form than the call. */
struct derived_fields {
	uint8_t cancelled_for; /* 0 for nobody, 1 for the caller, 2 for the callee */
};

static const struct stored_field derived_fields[] = {
	STORED_FIELD(struct derived_fields, "cancelled_for", cancelled_for, NUMBER, 2),
	{ 0 },
};

void private_store_write(const struct call *call, const struct participant *participant UNUSED,
			 struct buf *out)
{
	const struct private_call *pcall = private_call_of(call);
	struct derived_fields derived = {
		.cancelled_for = pcall->cancelled_for ? pcall->cancelled_for->number + 1 : 0,
	};

	stored_fields_write(out, private_fields, pcall);
	stored_fields_write(out, derived_fields, &derived);
	relay_write(&pcall->relay, out);
}

static bool load_parts(struct private_call *pcall, struct pairs part, struct pairs saved)
{
	struct relay_call *relay = &pcall->relay;
	struct derived_fields derived;

	if (!stored_fields_read(part, private_fields, pcall) ||
	    !stored_fields_read(part, derived_fields, &derived))
		return false;
	if (derived.cancelled_for)
		pcall->cancelled_for = derived.cancelled_for == 1 ? &relay->caller : &relay->callee;

	return relay_load(relay, &private_relay_ops, "caller", "callee", saved);
}

struct call *private_store_load(const struct call_ops *ops, struct calls *calls, const char *id,
				struct pairs saved)
{
	struct pairs part = pairs_section(saved, "part", "call");
	bool from_partner =
		pairs_get_int(pairs_section(saved, "part", "caller"), "peer") == PEER_PARTNER;
	struct call *call = call_load(calls, ops, id, !from_partner, part);

	if (!call || load_parts(private_call_of(call), part, saved))
		return call;
	call_abandon(call);
	return NULL;
}
