/* Asks one hop whether it is alive, with OPTIONS (RFC 3261 11). */
#ifndef SERVER_SIP_PROBE_H
#define SERVER_SIP_PROBE_H

#include "lib/sip/standalone.h"

#define PROBE_REASON_SIZE 128

/* Embedded in its owner, which must not move while it runs. */
struct probe {
	struct standalone options;
	struct timer timeout;
	void (*done)(struct probe *probe, const char *failure); /* NULL if the hop answered */
};

/* Does nothing while an earlier one runs. */
void probe_start(struct probe *probe, struct stack *stack, const struct hop *hop,
		 const char *our_uri, int64_t timeout_ms);
void probe_stop(struct probe *probe);

/* Why a hop is down, from a local response. Over TLS that may be its certificate. */
const char *probe_describe_failure(const struct message *local, char out[PROBE_REASON_SIZE]);

#endif
