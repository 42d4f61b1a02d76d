/*
 * SRTCP indices across calls. A CSK or SPK outlives a call and serves both directions, and a peer
 * may choose the SSRC, so only the index can keep nonces apart. Ours are made of:
 *
 *	1 bit    which end of the hop seals
 *	10 bits  the epoch: which run of the server
 *	20 bits  a counter for the key and SSRC, shared by all calls and threads
 *
 * The table also knows which indices have been seen lately, so that a packet cannot be replayed
 * into another call or reflected to its sender. Its size is fixed. Safe on any thread.
 * Private to floor/media.
 */
#ifndef FLOOR_MEDIA_SRTCP_TABLE_H
#define FLOOR_MEDIA_SRTCP_TABLE_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/srtp/key.h"

#define SRTCP_COUNTER_BITS 20

struct srtcp_table;

int srtcp_table_new(struct srtcp_table **tablep);
void srtcp_table_free(struct srtcp_table *table);

/* Names a key, the same in every process. */
uint64_t srtcp_key_id(const struct crypto_key *key);

/* An index that was never given for this key and SSRC, or 0 when there is none left. */
uint32_t srtcp_table_next_index(struct srtcp_table *table, uint64_t key_id, uint32_t ssrc,
				uint32_t epoch, bool upper_half);

/* Records a packet that was sealed or opened. False if it has been recorded before. */
bool srtcp_table_record(struct srtcp_table *table, uint64_t key_id, uint32_t ssrc, uint32_t index);

#endif
