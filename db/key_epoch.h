/*
 * A CSK or SPK outlives the process, and an SRTCP index must never be used twice under it. So each
 * start of a daemon, and each takeover in a cluster, is a numbered run, and each run that uses a
 * key gets an epoch: a range of indices of its own.
 */
#ifndef DB_KEY_EPOCH_H
#define DB_KEY_EPOCH_H

#include "db/db.h"

#define DB_KEY_EPOCH_MAX 1023
#define DB_KEY_RUNS 384 /* a key is worn out this many runs after its first */

/*
 * Gives an epoch from 1 to DB_KEY_EPOCH_MAX, which is higher in each later run. *first_run is the
 * run in which the key was first seen: a binding's CSK has it; for an SPK pass 0, and it is looked
 * up by the key's hash. Keep it in the call's state, and pass it again when the call is restored.
 * ERANGE: the key is worn out. EAGAIN: this run has no number. Both are logged.
 */
int db_key_epoch(struct db *db, const void *key, size_t len, uint32_t *first_run, uint32_t *epoch);

#endif
