/*
 * A call's handle, and the messages between its owner and its media thread. Messages keep their
 * order in each direction and the one that closes the call is the last, so none outlives it.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "floor/media/call.h"
#include "lib/base/hash.h"
#include "lib/base/text.h"

/* A start or an update. One with a request comes back with the result. */
struct order {
	struct mailbox_message message;
	struct media_call *call;
	struct media_state state;
	struct protection *protection[FLOOR_SIDES]; /* for a leg that gets its first key */
	int side;                                   /* the first holder, or the requester */
	uint32_t restores;
	enum floor_result result;
};

struct report {
	struct mailbox_message message;
	struct media_call *call;
	enum report_kind {
		REPORT_INACTIVE,
		REPORT_REVOKE_IGNORED,
		REPORT_MEMORY
	} kind;
	int side;
	struct media_memory memory;
};

static struct media_thread *least_busy_thread(const struct media *media)
{
	struct media_thread *best = media->threads;

	for (unsigned i = 1; i < media->thread_count; i++) {
		if (media->threads[i].calls < best->calls)
			best = &media->threads[i];
	}
	return best;
}

static struct media_call *call_new(struct media *media, const struct media_open *open)
{
	struct media_call *call = calloc(1, sizeof(*call));

	if (!call)
		return NULL;
	call->media = media;
	call->thread = least_busy_thread(media);
	call->learn_addresses = open->learn_addresses;
	call->settings = open->floor;
	call->events = open->events;
	call->owner = open->owner;
	atomic_init(&call->holder, FLOOR_NOBODY);
	atomic_init(&call->queued, FLOOR_NOBODY);
	text_copy(call->log_id, sizeof(call->log_id), open->log_id);
	for (int side = 0; side < FLOOR_SIDES; side++) {
		struct leg *leg = &call->legs[side];

		leg->call = call;
		leg->side = side;
		leg->mcptt_id = call->mcptt_ids[side];
		for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
			leg->channels[kind] = (struct channel){ .fd = -1, .kind = kind };
	}
	return call;
}

int media_call_open(struct media_call **callp, struct media *media, const struct media_open *open,
		    struct media_local local[FLOOR_SIDES])
{
	struct media_local bound[FLOOR_SIDES];
	struct media_call *call = call_new(media, open);
	int err = call ? admission_bind(call, open, bound) : ENOMEM;

	if (err) {
		free(call);
		return err;
	}
	for (int side = 0; side < FLOOR_SIDES; side++) {
		/* From what a restored call has too, so that it keeps its SSRCs. */
		uint64_t seed =
			hash_bytes(addr_port(&bound[side].rtp), call->log_id, strlen(call->log_id));

		call->legs[side].own_ssrc = (uint32_t)hash_number(seed, (uint64_t)side) | 1;
		local[side] = bound[side];
	}
	media->calls++;
	call->thread->calls++;
	*callp = call;
	return 0;
}

static void order_free(struct order *order)
{
	explicit_bzero(&order->state, sizeof(order->state));
	free(order);
}

static int order_new(struct order **orderp, struct media_call *call,
		     const struct media_state *state, int side)
{
	if (side < FLOOR_CONFIRM || side >= FLOOR_SIDES ||
	    !protection_keys_valid(&state->side[0].keys) ||
	    !protection_keys_valid(&state->side[1].keys))
		return EINVAL;

	struct order *order = malloc(sizeof(*order));

	if (!order)
		return ENOMEM;
	*order = (struct order){
		.call = call, .state = *state, .side = side, .restores = call->restores
	};
	for (int i = 0; i < FLOOR_SIDES; i++) {
		if (!call->has_protection[i] && protection_wanted(&state->side[i].keys) &&
		    protection_new(&order->protection[i], call->media->table,
				   &call->memory.side[i].received, call->restores > 0) != 0) {
			protection_free(order->protection[0]);
			order_free(order);
			return ENOMEM;
		}
	}
	*orderp = order;
	return 0;
}

static void order_send(struct order *order, void (*deliver)(struct mailbox_message *message))
{
	struct media_call *call = order->call;

	for (int side = 0; side < FLOOR_SIDES; side++)
		call->has_protection[side] |= order->protection[side] != NULL;
	order->message.deliver = deliver;
	mailbox_post(call->thread->mailbox, &order->message);
}

static struct order *order_receive(struct mailbox_message *message)
{
	struct order *order = CONTAINER_OF(message, struct order, message);

	for (int side = 0; side < FLOOR_SIDES; side++) {
		if (order->protection[side])
			order->call->legs[side].protection = order->protection[side];
	}
	return order;
}

static void on_start(struct mailbox_message *message)
{
	struct order *order = order_receive(message);

	running_start(order->call, &order->state, order->side, order->restores);
	order_free(order);
}

int media_call_start(struct media_call *call, const struct media_state *state,
		     const struct media_start *start)
{
	struct order *order;

	if (call->started || start->holder == FLOOR_CONFIRM ||
	    (start->mode == MEDIA_ARBITRATE && call->legs[0].channels[MEDIA_FLOOR].fd < 0))
		return EINVAL;
	call->restores = start->restores;

	int err = order_new(&order, call, state, start->holder);

	if (err)
		return err;
	if (start->mode == MEDIA_DUPLEX)
		admission_drop_floor_ports(call);
	if (start->memory)
		call->memory = *start->memory;
	call->mode = start->mode;
	call->started = true;
	order_send(order, on_start);
	return 0;
}

static const struct media_events *listeners(const struct media_call *call)
{
	static const struct media_events nobody;

	return call->closed || !call->events ? &nobody : call->events;
}

static void on_result(struct mailbox_message *message)
{
	struct order *order = CONTAINER_OF(message, struct order, message);
	const struct media_events *events = listeners(order->call);

	if (events->request_result)
		events->request_result(order->call->owner, order->side, order->result);
	order_free(order);
}

static void on_update(struct mailbox_message *message)
{
	struct order *order = order_receive(message);

	order->result = running_update(order->call, &order->state, order->side);
	if (order->side == FLOOR_NOBODY) {
		order_free(order);
		return;
	}
	message->deliver = on_result;
	mailbox_post(order->call->media->mailbox, message);
}

int media_call_update(struct media_call *call, const struct media_state *state, int requester)
{
	struct order *order;
	int err = call->started ? order_new(&order, call, state, requester) : EINVAL;

	if (!err)
		order_send(order, on_update);
	return err;
}

void media_call_counts(const struct media_call *call, struct media_counts *counts)
{
	*counts = (struct media_counts){
		.holder = call->holder,
		.queued = call->queued,
		.talk_bursts = call->talk_bursts,
		.packets = { call->legs[0].packets, call->legs[1].packets },
		.dropped = call->dropped,
	};
}

static void on_stopped(struct mailbox_message *message)
{
	struct media_call *call = CONTAINER_OF(message, struct media_call, last_message);
	struct media_counts counts;

	admission_give_back(call);
	media_call_counts(call, &counts);
	if (call->on_closed)
		call->on_closed(call->on_closed_argument, &counts);
	free(call);
}

static void on_close(struct mailbox_message *message)
{
	struct media_call *call = CONTAINER_OF(message, struct media_call, last_message);

	running_stop(call);
	message->deliver = on_stopped;
	mailbox_post(call->media->mailbox, message);
}

/* The slow mailbox may have overtaken a start or an update, so the message queues behind them. */
static void on_close_due(struct mailbox_message *message)
{
	message->deliver = on_close;
	mailbox_post(CONTAINER_OF(message, struct media_call, last_message)->thread->mailbox,
		     message);
}

/* The flag stops the media; the rest is in no hurry. */
void media_call_close(struct media_call *call, media_closed_fn *closed, void *argument)
{
	call->closed = true;
	call->on_closed = closed;
	call->on_closed_argument = argument;
	call->media->calls--;
	call->thread->calls--;
	call->media->closes_begun++;
	LIST_INSERT_HEAD(&call->media->closing, call, closing_link);
	call->last_message.deliver = on_close_due;
	mailbox_post(call->thread->slow_mailbox, &call->last_message);
}

static void on_report(struct mailbox_message *message)
{
	struct report *report = CONTAINER_OF(message, struct report, message);
	const struct media_events *events = listeners(report->call);
	void *owner = report->call->owner;

	if (report->kind == REPORT_INACTIVE && events->inactive)
		events->inactive(owner);
	else if (report->kind == REPORT_REVOKE_IGNORED && events->revoke_ignored)
		events->revoke_ignored(owner, report->side);
	else if (report->kind == REPORT_MEMORY && events->remember)
		events->remember(owner, &report->memory);
	free(report);
}

/* Each report is made again later if its cause lasts, so one may be lost for want of memory. */
static bool send_report(struct media_call *call, enum report_kind kind, int side)
{
	struct report *report = malloc(sizeof(*report));

	if (!report)
		return false;
	*report = (struct report){ { .deliver = on_report }, call, kind, side, call->memory };
	mailbox_post(call->media->mailbox, &report->message);
	return true;
}

void call_report_inactive(struct media_call *call)
{
	send_report(call, REPORT_INACTIVE, FLOOR_NOBODY);
}

void call_report_revoke_ignored(struct media_call *call, int side)
{
	send_report(call, REPORT_REVOKE_IGNORED, side);
}

bool call_report_memory(struct media_call *call)
{
	return send_report(call, REPORT_MEMORY, FLOOR_NOBODY);
}
