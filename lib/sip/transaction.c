/* Runs the state tables, and their timers. */
#include <errno.h>
#include <stdlib.h>

#include "lib/sip/trace.h"
#include "lib/sip/transaction_private.h"

#define T2_IN_T1 8
#define T4_IN_T1 10
#define TIMER_D_LEAST_MS 32000
#define TIMER_100_MS 200
#define RESERVED_BYTES 4096

int transactions_new(struct transactions **layerp, const struct transaction_settings *settings,
		     const struct transaction_io *io, void *arg)
{
	struct transactions *layer = malloc(sizeof(*layer));

	if (!layer)
		return ENOMEM;
	*layer = (struct transactions){
		.settings = *settings, .io = io, .arg = arg, .wake_ms = TIMER_OFF
	};
	if (!buf_reserve(&layer->text, RESERVED_BYTES) ||
	    !buf_reserve(&layer->key, RESERVED_BYTES)) {
		transactions_free(layer);
		return ENOMEM;
	}
	*layerp = layer;
	return 0;
}

static struct transaction *first_due(const struct transactions *layer)
{
	struct deadline *deadline = deadlines_first(&layer->deadlines);

	return deadline ? CONTAINER_OF(deadline, struct transaction, deadline) : NULL;
}

size_t transactions_server_count(const struct transactions *layer)
{
	return table_count(&layer->servers);
}

size_t transactions_client_count(const struct transactions *layer)
{
	return table_count(&layer->clients);
}

struct transaction *transaction_find(const struct table *table, struct buf *key)
{
	struct table_entry *entry = table_find(table, buf_text(key));

	buf_clear(key);
	return entry ? CONTAINER_OF(entry, struct transaction, entry) : NULL;
}

static int add(struct transaction *transaction)
{
	struct deadlines *deadlines = &transaction->layer->deadlines;

	if (table_find(transaction->table, transaction->key))
		return EEXIST;

	int err = deadlines_add(deadlines, &transaction->deadline);

	if (!err)
		err = table_add(transaction->table, &transaction->entry, transaction->key);
	if (err)
		deadlines_remove(deadlines, &transaction->deadline);
	return err;
}

int transaction_new(struct transaction **transactionp, struct transactions *layer,
		    struct table *table, struct buf *key, const struct transaction_row *machine)
{
	struct transaction *transaction =
		key->failed ? NULL : calloc(1, sizeof(*transaction) + key->len + 1);
	int err = ENOMEM;

	if (transaction) {
		memcpy(transaction->key, key->data, key->len);
		transaction->layer = layer;
		transaction->table = table;
		transaction->machine = machine;
		transaction->deadline.at_ms = TIMER_OFF;
		transaction->repeat.at_ms = transaction->end.at_ms = TIMER_OFF;
		err = add(transaction);
	}
	buf_clear(key);
	if (err)
		free(transaction);
	else
		*transactionp = transaction;
	return err;
}

void transaction_keep(struct transaction *transaction, struct span text)
{
	char *copy = text.len ? malloc(text.len) : NULL;

	if (copy)
		memcpy(copy, text.data, text.len);
	if (transaction->text)
		explicit_bzero(transaction->text, transaction->len); /* SDP may hold keys */
	free(transaction->text);
	transaction->text = copy;
	transaction->len = copy ? text.len : 0;
}

void transaction_truncate(struct transaction *transaction, size_t len)
{
	if (!len || len >= transaction->len)
		return;
	explicit_bzero(transaction->text + len, transaction->len - len);
	transaction->len = len;

	char *smaller = realloc(transaction->text, len);

	if (smaller)
		transaction->text = smaller;
}

void transaction_attach(struct transaction *transaction, struct transaction_user *user)
{
	if (transaction->user)
		transaction->user->transaction = NULL;
	transaction->user = user;
	if (user)
		user->transaction = transaction;
}

void transaction_notify(struct transaction *transaction, const struct message *message,
			bool is_last)
{
	struct transaction_user *user = transaction->user;

	if (is_last)
		transaction_attach(transaction, NULL);
	if (user && user->notify)
		user->notify(user, message);
}

const char *transaction_trace_label(const struct transaction *transaction)
{
	return transaction->user ? transaction->user->trace_label : NULL;
}

void transactions_send_text(struct transactions *layer, const struct hop *hop,
			    const char *trace_label)
{
	if (layer->text.len && !layer->text.failed) {
		trace_sent(trace_label, span_of_buf(&layer->text));
		layer->io->send(layer->arg, hop, span_of_buf(&layer->text), &(uint64_t){ 0 });
	}
	buf_clear(&layer->text);
}

/* Nothing finds it afterwards. */
static void unlist(struct transaction *transaction)
{
	table_remove(transaction->table, &transaction->entry);
	deadlines_remove(&transaction->layer->deadlines, &transaction->deadline);
	transaction->clean_up(transaction);
}

static void destroy(struct transaction *transaction)
{
	transaction_attach(transaction, NULL);
	transaction_keep(transaction, span_of(NULL));
	free(transaction);
}

void transaction_discard(struct transaction *transaction)
{
	unlist(transaction);
	destroy(transaction);
}

void transactions_free(struct transactions *layer)
{
	if (!layer)
		return;
	for (struct transaction *each; (each = first_due(layer));)
		transaction_discard(each);
	buf_free(&layer->text);
	buf_free(&layer->key);
	free(layer);
}

/* RFC 3261 table 4 and RFC 6026 8.11. */
static int64_t timer_value_ms(const struct transaction *transaction, enum transaction_event timer)
{
	int64_t t1_ms = transaction->layer->settings.t1_ms;
	int64_t timeout_ms = TIMEOUT_IN_T1 * t1_ms;
	bool is_reliable = transaction->hop.transport != TRANSPORT_UDP;

	switch (timer) {
	case TIMER_A:
	case TIMER_E:
	case TIMER_G:
		if (transaction->may_use_udp)
			return T4_IN_T1 * t1_ms; /* to connect */
		return is_reliable ? TIMER_OFF : t1_ms;
	case TIMER_B:
	case TIMER_F:
	case TIMER_H:
	case TIMER_L:
	case TIMER_M:
		return timeout_ms;
	case TIMER_D:
		if (timeout_ms < TIMER_D_LEAST_MS)
			timeout_ms = TIMER_D_LEAST_MS;
		return is_reliable ? 0 : timeout_ms;
	case TIMER_I:
	case TIMER_K:
		return is_reliable ? 0 : T4_IN_T1 * t1_ms;
	case TIMER_J:
		return is_reliable ? 0 : timeout_ms;
	case TIMER_100:
		return TIMER_100_MS;
	case TIMER_2XX:
		return t1_ms; /* a later hop may be UDP */
	case ON_TRANSPORT_ERROR:
		return 0;
	default:
		return TIMER_OFF;
	}
}

static void wake_by(struct transactions *layer, int64_t at_ms)
{
	if (at_ms >= layer->wake_ms)
		return;
	layer->wake_ms = at_ms;
	layer->io->wake_at(layer->arg, at_ms);
}

static struct transaction_timer *earlier_timer(struct transaction *transaction)
{
	return transaction->repeat.at_ms < transaction->end.at_ms ? &transaction->repeat
								  : &transaction->end;
}

static void set_timer(struct transaction *transaction, struct transaction_timer *timer,
		      int64_t at_ms)
{
	timer->at_ms = at_ms;
	deadlines_move(&transaction->layer->deadlines, &transaction->deadline,
		       earlier_timer(transaction)->at_ms);
	wake_by(transaction->layer, at_ms);
}

void transaction_start_timer(struct transaction *transaction, struct transaction_timer *timer,
			     enum transaction_event event, int64_t now_ms)
{
	int64_t value_ms = timer_value_ms(transaction, event);

	timer->event = event;
	if (timer == &transaction->repeat)
		transaction->interval_ms = value_ms;
	set_timer(transaction, timer, value_ms == TIMER_OFF ? TIMER_OFF : now_ms + value_ms);
}

/* Timer A has no ceiling, and Timer E is at its ceiling after a provisional response. */
void transaction_back_off(struct transaction *transaction, int64_t now_ms)
{
	int64_t t2_ms = T2_IN_T1 * transaction->layer->settings.t1_ms;

	transaction->interval_ms *= 2;
	if (transaction->repeat.event != TIMER_A &&
	    (transaction->interval_ms > t2_ms || transaction->state == PROCEEDING))
		transaction->interval_ms = t2_ms;
	set_timer(transaction, &transaction->repeat, now_ms + transaction->interval_ms);
}

void transaction_enter(struct transaction *transaction, enum transaction_state state,
		       int64_t now_ms)
{
	const struct transaction_row *row = &transaction->machine[state];

	transaction->state = state;
	if (transaction->repeat.event != row->repeat_timer)
		transaction_start_timer(transaction, &transaction->repeat, row->repeat_timer,
					now_ms);
	if (transaction->end.event != row->end_timer)
		transaction_start_timer(transaction, &transaction->end, row->end_timer, now_ms);
}

void transaction_step(struct transaction *transaction, enum transaction_event event,
		      const struct transaction_input *input)
{
	const struct transaction_transition *transition =
		&transaction->machine[transaction->state].on[event];

	if (transition->next == TERMINATED)
		unlist(transaction);
	else if (transition->next != UNCHANGED)
		transaction_enter(transaction, transition->next, input->now_ms);
	if (transition->action)
		transition->action(transaction, input);
	if (transition->next == TERMINATED)
		destroy(transaction);
}

enum transaction_event transaction_event_of(int status)
{
	if (status < 200)
		return ON_1XX;
	return status < 300 ? ON_2XX : ON_300_699;
}

void transactions_expire(struct transactions *layer, int64_t now_ms)
{
	struct transaction *first;

	layer->wake_ms = INT64_MIN; /* one call at the end is enough */
	while ((first = first_due(layer)) && first->deadline.at_ms <= now_ms) {
		struct transaction_timer *timer = earlier_timer(first);

		set_timer(first, timer, TIMER_OFF);
		transaction_step(first, timer->event,
				 &(struct transaction_input){ .now_ms = now_ms });
	}
	layer->wake_ms = TIMER_OFF;
	if (first)
		wake_by(layer, first->deadline.at_ms);
}

void transaction_release(struct transaction_user *user)
{
	struct transaction *transaction = user->transaction;

	if (!transaction)
		return;
	transaction_attach(transaction, NULL);
	transaction_step(transaction, ON_RELEASE, &(struct transaction_input){ 0 });
}
