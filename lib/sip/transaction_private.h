/* What the transaction machines share. Their tables are in transaction_client.c and _server.c. */
#ifndef LIB_SIP_TRANSACTION_PRIVATE_H
#define LIB_SIP_TRANSACTION_PRIVATE_H

#include <sys/queue.h>

#include "lib/base/deadlines.h"
#include "lib/base/table.h"
#include "lib/sip/transaction.h"

#define TIMER_OFF INT64_MAX

enum transaction_event {
	NO_TIMER,
	TIMER_A,
	TIMER_B,
	TIMER_D,
	TIMER_E,
	TIMER_F,
	TIMER_G,
	TIMER_H,
	TIMER_I,
	TIMER_J,
	TIMER_K,
	TIMER_L,
	TIMER_M,
	TIMER_100, /* RFC 3261 17.2.1 */
	TIMER_2XX, /* RFC 3261 13.3.1.4 */
	ON_1XX,    /* a response: from the peer for a client, from the user for a server */
	ON_2XX,
	ON_300_699,
	ON_REQUEST, /* again */
	ON_ACK,
	ON_CANCEL,
	ON_TRANSPORT_ERROR,
	ON_RELEASE,
	TRANSACTION_EVENTS
};

enum transaction_state {
	UNCHANGED,
	CALLING,
	TRYING,
	PROCEEDING,
	ACCEPTED,
	COMPLETED,
	CONFIRMED,
	TERMINATED
};

struct transaction_input {
	int64_t now_ms;
	const struct message *message; /* that was received */
	const struct content *content; /* of a CANCEL that is to be sent */
	const struct buf *response;    /* that is to be sent */
};

/* An action runs in the next state. If it notifies the user, that is the last thing it does. */
struct transaction_transition {
	void (*action)(struct transaction *transaction, const struct transaction_input *input);
	enum transaction_state next;
};

/* Entering a state starts those of its timers that do not run already, and stops the others. */
struct transaction_row {
	enum transaction_event repeat_timer;
	enum transaction_event end_timer;
	struct transaction_transition on[TRANSACTION_EVENTS];
};

struct transaction_timer {
	enum transaction_event event;
	int64_t at_ms;
};

struct transaction {
	struct transactions *layer;
	const struct transaction_row *machine;
	void (*clean_up)(struct transaction *transaction); /* as it terminates */
	enum transaction_state state;
	struct transaction_user *user;
	struct table *table;
	struct table_entry entry;

	struct deadline deadline; /* the earlier timer's */
	struct transaction_timer repeat, end;
	int64_t interval_ms;

	struct hop hop;
	char *text; /* all that may have to be sent again */
	size_t len;

	/* A client's. */
	LIST_ENTRY(transaction) unanswered;
	uint64_t connection;
	uint32_t cseq;
	bool may_use_udp;       /* it is on TCP only for its size */
	bool may_reconnect;     /* it went on a connection that the peer may have been closing */
	const char *failure;    /* of the transport */
	bool cancel_due;        /* at the first provisional response */
	struct content *cancel; /* of that CANCEL, or NULL */

	/* A server's. */
	const struct message *request; /* until the final response */
	uint16_t sent_by_port;
	char tag[TAG_SIZE];
	char *ack_key; /* while a 2xx awaits its ACK */
	struct table_entry ack_entry;

	char key[];
};

struct transactions {
	struct transaction_settings settings;
	const struct transaction_io *io;
	void *arg;
	struct table clients, servers, by_ack;
	LIST_HEAD(, transaction) unanswered;
	struct deadlines deadlines;
	int64_t wake_ms;
	/*
	 * Where a message and a key are written; empty between uses. With these, a message of usual
	 * size is matched, and one is sent, when no memory is to be had.
	 */
	struct buf text, key;
};

/* transaction.c */
/* Each clears the key. The transaction is in no state until transaction_enter. */
int transaction_new(struct transaction **transactionp, struct transactions *layer,
		    struct table *table, struct buf *key, const struct transaction_row *machine);
struct transaction *transaction_find(const struct table *table, struct buf *key);
/* Frees it, and tells nobody. */
void transaction_discard(struct transaction *transaction);
void transaction_enter(struct transaction *transaction, enum transaction_state state,
		       int64_t now_ms);
/* The transaction may be gone afterwards. */
void transaction_step(struct transaction *transaction, enum transaction_event event,
		      const struct transaction_input *input);
enum transaction_event transaction_event_of(int status);

void transaction_start_timer(struct transaction *transaction, struct transaction_timer *timer,
			     enum transaction_event event, int64_t now_ms);
/* Runs the repeat timer again, for twice as long. */
void transaction_back_off(struct transaction *transaction, int64_t now_ms);

/* Replaces the text with a copy of just that size. Without memory there is none. */
void transaction_keep(struct transaction *transaction, struct span text);
/* Keeps only the start of the text. It cannot fail. */
void transaction_truncate(struct transaction *transaction, size_t len);
void transaction_attach(struct transaction *transaction, struct transaction_user *user);
/* With is_last the user is let go first. */
void transaction_notify(struct transaction *transaction, const struct message *message,
			bool is_last);
const char *transaction_trace_label(const struct transaction *transaction);
/* Sends layer->text once, unless it has failed, and clears it. */
void transactions_send_text(struct transactions *layer, const struct hop *hop,
			    const char *trace_label);

/* transaction_client.c */
bool client_take_response(struct transactions *layer, const struct message *response,
			  int64_t now_ms);

/* transaction_server.c */
bool server_take_request(struct transactions *layer, const struct message *request, int64_t now_ms);

/* Empty if the buffer has failed. */
static inline struct span span_of_buf(const struct buf *buf)
{
	return (struct span){ buf_text(buf), buf->failed ? 0 : buf->len };
}

#endif
