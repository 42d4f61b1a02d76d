#include "server/common/overload.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/log.h"
#include "lib/base/random.h"

/* Users who share a slot share its allowance, which only matters while one of them floods. */
#define RATE_SLOTS 32768
#define BURST_US 2000000
/* A partner's server is one sender for all its users. The burst is as many requests as a user's. */
#define FLOOD_FACTOR 10
/* An overload is over once nothing has been refused for this long. */
#define HOLD_DOWN_MS 1000

struct overload {
	int64_t late_since_ms; /* 0 while requests are read in time */
	int64_t last_check_ms;
	int64_t last_refusal_ms;
	uint64_t refused; /* in this overload; 0 outside one */
	uint64_t seed;
	/* The time up to which each slot's allowance is spent. */
	int64_t spent_until_us[RATE_SLOTS];
	/* Apart, so that a stranger cannot spend what is a user's. */
	int64_t flood_until_us[RATE_SLOTS];
};

int overload_new(struct overload **overloadp)
{
	struct overload *overload = calloc(1, sizeof(*overload));

	if (!overload)
		return ENOMEM;
	random_bytes(&overload->seed, sizeof(overload->seed));
	*overloadp = overload;
	return 0;
}

void overload_free(struct overload *overload)
{
	free(overload);
}

/* One stall makes a queue that clears by itself; only a queue that stays is an overload. */
static bool has_standing_queue(struct overload *overload, int64_t max_delay_ms,
			       const struct stack_load *load, int64_t now_ms)
{
	bool late = load->queue.delay_ms > max_delay_ms;

	if (!late)
		overload->late_since_ms = 0;
	else if (!overload->late_since_ms || now_ms - overload->last_check_ms > max_delay_ms)
		overload->late_since_ms = now_ms;
	overload->last_check_ms = now_ms;
	return late && (overload->refused || now_ms - overload->late_since_ms >= max_delay_ms);
}

const char *overload_check(struct overload *overload, const struct config_overload *limits,
			   const struct stack_load *load, int64_t now_ms)
{
	const char *reason = NULL;

	if (load->transactions > limits->max_transactions)
		reason = "overload: more transactions than overload.max_transactions";
	else if (!limits->max_delay_ms)
		return NULL;
	else if (has_standing_queue(overload, limits->max_delay_ms, load, now_ms))
		reason = "overload: requests wait longer than overload.max_delay_ms";
	else if (load->queue.buffer_percent > 50)
		reason = "overload: the SIP socket's buffer is half full";
	if (!reason)
		return NULL;
	overload->last_refusal_ms = now_ms;
	if (overload->refused++ == 0)
		log_event(LEVEL_WARNING, "overload_started", LOG_TEXT("reason", reason));
	return reason;
}

bool overload_is_on(const struct overload *overload)
{
	return overload->refused > 0;
}

void overload_tick(struct overload *overload, int64_t now_ms)
{
	if (!overload->refused || now_ms - overload->last_refusal_ms < HOLD_DOWN_MS)
		return;
	log_event(LEVEL_NOTICE, "overload_ended", LOG_INT("refused", overload->refused));
	overload->refused = 0;
}

static bool spend(int64_t *spent_until_us, int64_t per_s, int64_t burst_us, int64_t now_us)
{
	int64_t until_us = (*spent_until_us > now_us ? *spent_until_us : now_us) + 1000000 / per_s;

	if (until_us > now_us + burst_us)
		return false;
	*spent_until_us = until_us;
	return true;
}

bool overload_admits(struct overload *overload, const struct config_overload *limits,
		     const char *user, enum request_class class, int64_t now_us)
{
	uint64_t hash = hash_number(hash_bytes(overload->seed, user, strlen(user)), class);

	return !limits->user_requests_per_s || spend(&overload->spent_until_us[hash % RATE_SLOTS],
						     limits->user_requests_per_s, BURST_US, now_us);
}

bool overload_is_flood(struct overload *overload, const struct config_overload *limits,
		       uint64_t sender, int64_t now_us)
{
	uint64_t hash = hash_number(overload->seed, sender);

	return limits->user_requests_per_s &&
	       !spend(&overload->flood_until_us[hash % RATE_SLOTS],
		      FLOOD_FACTOR * (int64_t)limits->user_requests_per_s, BURST_US / FLOOD_FACTOR,
		      now_us);
}
