/*
 * SRTCP indices across calls. A CSK or SPK outlives a call and serves both directions, and a peer
 * may choose the SSRC, so only the index can keep nonces apart. Ours are made of:
 *
 *	1 bit    which end of the hop seals
 *	10 bits  the epoch: which run of the server
 *	20 bits  a counter for the key and SSRC, shared by all calls and threads
 *
 * The ledger also knows which indices have been seen lately, so that a packet cannot be replayed
 * into another call or reflected to its sender. Its size is fixed. Safe on any thread.
 */
#ifndef FLOOR_LEDGER_H
#define FLOOR_LEDGER_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/srtp/key.h"

#define LEDGER_COUNTER_BITS 20

struct ledger;

int ledger_new(struct ledger **ledgerp);
void ledger_free(struct ledger *ledger);

/* Names a key, the same in every process. */
uint64_t ledger_key_id(const struct crypto_key *key);

/* An index that was never given for this key and SSRC, or 0 when there is none left. */
uint32_t ledger_next_index(struct ledger *ledger, uint64_t key_id, uint32_t ssrc, uint32_t epoch,
			   bool upper_half);

/* Notes a packet that was sealed or opened. False if it has been noted before. */
bool ledger_note(struct ledger *ledger, uint64_t key_id, uint32_t ssrc, uint32_t index);

#endif
