#include "floor/ledger.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

#include "lib/base/hash.h"
#include "floor/media.h"
#include "lib/base/random.h"
#include "lib/srtp/session.h"

#define COUNTERS (1 << 18)
#define COUNTER_MAX (CRYPTO_RTCP_INDEX_MAX & ((UINT32_C(1) << LEDGER_COUNTER_BITS) - 1))
#define UPPER_HALF (UINT32_C(1) << 30)
#define WINDOWS (1 << 16)
#define WINDOW_BITS 32

struct window {
	uint64_t stream;
	uint32_t highest;
	uint32_t seen; /* bit n stands for highest - n */
};

struct ledger {
	pthread_mutex_t lock;
	uint64_t seed;
	/* Streams that share a counter only skip each other's indices. */
	uint32_t counters[COUNTERS];
	/* Streams that share a window push each other out; libsrtp2 still guards each call. */
	struct window windows[WINDOWS];
};

int ledger_new(struct ledger **ledgerp)
{
	struct ledger *ledger = calloc(1, sizeof(*ledger));

	if (!ledger)
		return ENOMEM;
	pthread_mutex_init(&ledger->lock, NULL);
	random_bytes(&ledger->seed, sizeof(ledger->seed));
	*ledgerp = ledger;
	return 0;
}

void ledger_free(struct ledger *ledger)
{
	if (!ledger)
		return;
	pthread_mutex_destroy(&ledger->lock);
	free(ledger);
}

uint64_t ledger_key_id(const struct crypto_key *key)
{
	return hash_bytes(hash_bytes(0, key->key, sizeof(key->key)), key->salt,
			  crypto_salt_len(key->suite));
}

static uint64_t stream_of(const struct ledger *ledger, uint64_t key_id, uint32_t ssrc)
{
	return hash_number(hash_number(ledger->seed, key_id), ssrc);
}

uint32_t ledger_next_index(struct ledger *ledger, uint64_t key_id, uint32_t ssrc, uint32_t epoch,
			   bool upper_half)
{
	uint32_t *counter = &ledger->counters[stream_of(ledger, key_id, ssrc) % COUNTERS];
	uint32_t index = 0;

	pthread_mutex_lock(&ledger->lock);
	if (epoch <= MEDIA_EPOCH_MAX && *counter < COUNTER_MAX)
		index = (upper_half ? UPPER_HALF : 0) | epoch << LEDGER_COUNTER_BITS | ++*counter;
	pthread_mutex_unlock(&ledger->lock);
	return index;
}

static bool window_add(struct window *window, uint32_t index)
{
	if (index > window->highest) {
		uint32_t step = index - window->highest;

		window->seen = step < WINDOW_BITS ? window->seen << step : 0;
		window->highest = index;
	}

	uint32_t age = window->highest - index;

	if (age >= WINDOW_BITS || (window->seen >> age & 1))
		return false;
	window->seen |= UINT32_C(1) << age;
	return true;
}

bool ledger_note(struct ledger *ledger, uint64_t key_id, uint32_t ssrc, uint32_t index)
{
	/* The two directions may share an SSRC, but never the top of the index. */
	uint64_t stream =
		hash_number(stream_of(ledger, key_id, ssrc), index >> LEDGER_COUNTER_BITS);
	struct window *window = &ledger->windows[stream % WINDOWS];

	pthread_mutex_lock(&ledger->lock);
	if (window->stream != stream)
		*window = (struct window){ .stream = stream };

	bool is_new = window_add(window, index);

	pthread_mutex_unlock(&ledger->lock);
	return is_new;
}
