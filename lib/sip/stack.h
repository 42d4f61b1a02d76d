/*
 * A SIP user agent's transports, transactions and dialogs, for one thread. It makes the checks of
 * RFC 3261 8.2, answers OPTIONS, and hands its owner what belongs to no transaction or dialog.
 */
#ifndef LIB_SIP_STACK_H
#define LIB_SIP_STACK_H

#include "lib/sip/request.h"
#include "lib/sip/transaction.h"
#include "lib/sip/transport.h"

#define SIP_CALL_ID_SIZE 33 /* of ours */

struct stack;

/* Lists as headers have them, with ", " between the items. They are not copied. */
struct capabilities {
	const char *allow;
	const char *supported;
	const char *also_understood; /* option tags that may be required, but are not announced */
	const char *accept;
};

struct stack_settings {
	struct transport_settings transport;
	struct transaction_settings transaction;
	struct capabilities capabilities;
	struct hop outbound_proxy; /* if it has an address, each request of a dialog goes there */
};

enum resolution {
	RESOLUTION_NONE,
	RESOLUTION_PENDING, /* ask again at stack_routes_resolved */
	RESOLUTION_FOUND
};

/* All but the first two may be NULL. */
struct stack_handler {
	/* Whether anything at all is taken from this address. */
	bool (*admits)(void *owner, const struct addr *source);
	/* An allowed request that no dialog deals with, such as a first INVITE or a REGISTER. */
	void (*request)(void *owner, struct request *request);

	/* Whether this address is that of a proxy of the SIP core or of a partner. */
	bool (*trusts)(void *owner, const struct addr *source);
	/* Sets the host of hop->addr from hop->name, the first Route of a dialog with that flow. */
	enum resolution (*resolve_route)(void *owner, const struct hop *flow, struct hop *hop);
	/* As in struct transport_handler. */
	bool (*intercepts)(void *owner, struct span datagram, const struct hop *source);
	/* A connection has ended, or could not be made. */
	void (*disconnected)(void *owner, const struct hop_failure *failure);
	/*
	 * Writes the value of the header that answers a 401 or 407 to our request for `uri`, which
	 * is then sent again. `tried`: it had such credentials already. False to let it fail.
	 */
	bool (*authorize)(void *owner, const struct message *challenge, const char *uri, bool tried,
			  struct buf *credentials);
};

/* It has no listener yet. */
int stack_new(struct stack **stackp, struct loop *loop, const struct stack_settings *settings,
	      const struct stack_handler *handler, void *owner);
/* Ends the dialogs that are left, as far as it can without waiting. Takes NULL. */
void stack_free(struct stack *stack);

struct loop *stack_loop(const struct stack *stack);
struct transports *stack_transports(const struct stack *stack);

/* As if it had come to a listener of ours: another server has received it. */
void stack_take_datagram(struct stack *stack, struct span datagram, const struct hop *source);

/* Sends the requests that waited for resolve_route. */
void stack_routes_resolved(struct stack *stack);

/* Whether a listener has this hop's transport and address family. */
bool stack_reaches(const struct stack *stack, const struct hop *hop);
/* Whether this host of a Request-URI is one of our addresses. */
bool stack_is_own_host(const struct stack *stack, const char *host);
/* Whether a datagram to this address would reach one of our listeners. */
bool stack_is_listener(const struct stack *stack, const struct addr *addr);

/* Whether it repeats a request that was taken, or ends a call. It may be only pre-parsed. */
bool stack_knows_request(struct stack *stack, const struct message *request);

struct stack_load {
	struct udp_queue queue;
	size_t transactions; /* of requests that we took; finished ones linger, and count */
};

/* As a request finds it that is being handled. */
struct stack_load stack_load(const struct stack *stack, const struct hop *source);

/* Adds Allow and Supported. */
void stack_add_capabilities(const struct stack *stack, struct content *content);

#endif
