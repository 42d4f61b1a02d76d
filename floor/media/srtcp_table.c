#include "floor/media/srtcp_table.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

#include "lib/base/hash.h"
#include "floor/media/config.h"
#include "lib/base/random.h"
#include "lib/srtp/session.h"

#define COUNTERS (1 << 18)
#define COUNTER_MAX (CRYPTO_RTCP_INDEX_MAX & ((UINT32_C(1) << SRTCP_COUNTER_BITS) - 1))
#define UPPER_HALF (UINT32_C(1) << 30)
#define WINDOWS (1 << 16)
#define WINDOW_BITS 32

struct replay_window {
	uint64_t stream;
	uint32_t highest;
	uint32_t seen; /* bit n stands for highest - n */
};

struct srtcp_table {
	pthread_mutex_t lock;
	uint64_t seed;
	/* Streams that share a counter only skip each other's indices. */
	uint32_t counters[COUNTERS];
	/* Streams that share a window push each other out; libsrtp2 still guards each call. */
	struct replay_window windows[WINDOWS];
};

int srtcp_table_new(struct srtcp_table **tablep)
{
	struct srtcp_table *table = calloc(1, sizeof(*table));

	if (!table)
		return ENOMEM;
	pthread_mutex_init(&table->lock, NULL);
	random_bytes(&table->seed, sizeof(table->seed));
	*tablep = table;
	return 0;
}

void srtcp_table_free(struct srtcp_table *table)
{
	if (!table)
		return;
	pthread_mutex_destroy(&table->lock);
	free(table);
}

uint64_t srtcp_key_id(const struct crypto_key *key)
{
	return hash_bytes(hash_bytes(0, key->key, sizeof(key->key)), key->salt,
			  crypto_salt_len(key->suite));
}

static uint64_t stream_of(const struct srtcp_table *table, uint64_t key_id, uint32_t ssrc)
{
	return hash_number(hash_number(table->seed, key_id), ssrc);
}

uint32_t srtcp_table_next_index(struct srtcp_table *table, uint64_t key_id, uint32_t ssrc,
				uint32_t epoch, bool upper_half)
{
	uint32_t *counter = &table->counters[stream_of(table, key_id, ssrc) % COUNTERS];
	uint32_t index = 0;

	pthread_mutex_lock(&table->lock);
	if (epoch <= MEDIA_EPOCH_MAX && *counter < COUNTER_MAX)
		index = (upper_half ? UPPER_HALF : 0) | epoch << SRTCP_COUNTER_BITS | ++*counter;
	pthread_mutex_unlock(&table->lock);
	return index;
}

static bool window_add(struct replay_window *window, uint32_t index)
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

bool srtcp_table_record(struct srtcp_table *table, uint64_t key_id, uint32_t ssrc, uint32_t index)
{
	/* The two directions may share an SSRC, but never the top of the index. */
	uint64_t stream = hash_number(stream_of(table, key_id, ssrc), index >> SRTCP_COUNTER_BITS);
	struct replay_window *window = &table->windows[stream % WINDOWS];

	pthread_mutex_lock(&table->lock);
	if (window->stream != stream)
		*window = (struct replay_window){ .stream = stream };

	bool is_new = window_add(window, index);

	pthread_mutex_unlock(&table->lock);
	return is_new;
}
