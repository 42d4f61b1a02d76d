/* The SIP listeners and transaction layer. Everything in server/sip runs on the SIP thread. */
#ifndef SERVER_SIP_STACK_H
#define SERVER_SIP_STACK_H

#include "lib/sip/loop.h"
#include "server/config/config.h"
#include "server/sip/request.h"

#define STACK_CONTACT_SIZE (ADDR_TEXT_SIZE + 16)

struct stack;

enum resolution {
	RESOLUTION_NONE,
	RESOLUTION_PENDING, /* ask again at stack_routes_resolved */
	RESOLUTION_FOUND
};

struct stack_handler {
	/* Whether anything at all is taken from this address. */
	bool (*admits)(void *owner, const struct addr *source);
	/* Whether it is that of a proxy of the SIP core or of a partner. */
	bool (*trusts)(void *owner, const struct addr *source);
	/* Sets the host of hop->addr from hop->name, the first Route of a dialog with that flow. */
	enum resolution (*resolve_route)(void *owner, const struct hop *flow, struct hop *hop);
	/* An INVITE, REGISTER or PUBLISH outside any dialog. */
	void (*request)(void *owner, struct request *request);
	bool (*is_overloaded)(void *owner);

	/*
	 * These two see datagrams before they are parsed, in an overload or while requests queue.
	 * `sender` is a hash. True to refuse a request with 503 and these headers; it has only what
	 * lib/sip/glance.h reads.
	 */
	bool (*sheds)(void *owner, const struct message *request, uint64_t sender,
		      struct content *refusal);
	/* True to drop, unanswered, what comes from an address that is not admitted. */
	bool (*ignores)(void *owner, uint64_t sender);
};

/* Opens every listener. On failure `error` names the key and the cause. */
int stack_new(struct stack **stackp, struct loop *loop, const struct config_sip *config,
	      const struct stack_handler *handler, void *owner, struct buf *error);
void stack_free(struct stack *stack);

/* Sends the requests that waited for resolve_route. */
void stack_routes_resolved(struct stack *stack);

/* What stack_new would say about the certificate and key. */
int stack_check_tls(const struct config_tls *tls, struct buf *error);

/* Whether a listener has this hop's transport and address family. */
bool stack_reaches(const struct stack *stack, const struct hop *hop);
/* "host:port;transport=x", where that peer reaches us. Returns out. */
const char *stack_contact(const struct stack *stack, const struct hop *peer,
			  char out[STACK_CONTACT_SIZE]);
/* Whether this host of a Request-URI is one of our addresses. */
bool stack_is_own_host(const struct stack *stack, const char *host);

/* Whether a datagram to this address would reach one of our listeners. */
bool stack_is_listener(const struct stack *stack, const struct addr *addr);

struct stack_load {
	int64_t delay_ms;        /* how long the request waited to be read; 0 unless UDP */
	unsigned buffer_percent; /* how full its socket's buffer is */
	size_t transactions;     /* finished ones linger, and count */
};

/* As a request finds it that is being handled. */
struct stack_load stack_load(const struct stack *stack, const struct hop *source);

/* The methods and extensions that we take, as Allow and Supported. */
void stack_add_capabilities(struct content *content);

#endif
