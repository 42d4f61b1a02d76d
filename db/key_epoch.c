#include "db/key_epoch.h"

#include <errno.h>
#include <openssl/evp.h>

#include "db/cluster/cluster.h"
#include "db/internal.h"
#include "db/sqlite/file.h"
#include "lib/base/log.h"
#include "lib/base/random.h"
#include "lib/base/text.h"

/* A node may be this many runs older than a key that it uses. */
#define RUNS_BEHIND_MAX 128
/*
 * An epoch is its run modulo CYCLE, and the runs that may use one key lie within one CYCLE. So two
 * runs differ in their epochs even if they disagree about the first: because its record was lost,
 * or two nodes met the key at once.
 */
#define CYCLE (RUNS_BEHIND_MAX + DB_KEY_RUNS)
#define LAST_RUN_KEY "last_run"

_Static_assert(2 * CYCLE - 1 == DB_KEY_EPOCH_MAX, "the epochs fill their range");

struct run_record {
	struct record record;
	uint32_t number;
};

static int link_run(UNUSED void *state, struct record *record, struct fields *fields)
{
	((struct run_record *)record)->number = (uint32_t)fields_int(fields, 1, UINT32_MAX);
	return fields->failed ? EINVAL : 0;
}

/* The state is the number of this run, on a machine that stands alone. */
const struct record_type runs_type = {
	.size = sizeof(struct run_record),
	.state_size = sizeof(uint32_t),
	.link = link_run,
};

static uint32_t *local_run(const struct db *db)
{
	return db->records.states[KIND_RUN];
}

uint32_t runs_current(const struct db *db)
{
	return db->cluster ? cluster_run(db->cluster) : *local_run(db);
}

static uint32_t find_run(struct db *db, const char *key)
{
	const struct run_record *run =
		(const struct run_record *)record_find(&db->records, KIND_RUN, key);

	return run ? run->number : 0;
}

static int put_run(struct db *db, const char *key, uint32_t number)
{
	struct buf value = { 0 };

	fields_add_int(&value, number);
	return record_put(&db->records, KIND_RUN, key, &value, CAUSE_REQUEST);
}

/* Chance is all that keeps a new store apart from a lost one that had the same SPK. */
static uint32_t runs_first(void)
{
	return CYCLE + random_u32() % CYCLE;
}

static void save_last_run(void *file, uint32_t run)
{
	file_note_run(file, run);
}

struct run_numbering runs_numbering(struct file *file)
{
	return (struct run_numbering){ .first = runs_first(),
				       .last = file_read_run(file),
				       .max_behind = RUNS_BEHIND_MAX,
				       .save_last = save_last_run,
				       .argument = file };
}

void runs_begin(struct db *db)
{
	uint32_t stored = find_run(db, LAST_RUN_KEY);
	uint32_t noted = file_read_run(db->file);
	uint32_t last = stored > noted ? stored : noted;
	uint32_t run = last ? last + 1 : runs_first();

	if (file_note_run(db->file, run) == 0)
		*local_run(db) = run;
	put_run(db, LAST_RUN_KEY, run);
}

static int find_first_run(struct db *db, const void *key, size_t len, uint32_t *first_run)
{
	uint8_t hash[32];
	char name[2 * sizeof(hash) + 1];

	if (!EVP_Digest(key, len, hash, NULL, EVP_sha256(), NULL))
		return ENOMEM;
	text_to_hex(name, hash, sizeof(hash));
	if ((*first_run = find_run(db, name)) != 0)
		return 0;
	*first_run = runs_current(db);
	return put_run(db, name, *first_run);
}

int db_key_epoch(struct db *db, const void *key, size_t len, uint32_t *first_run, uint32_t *epoch)
{
	uint32_t run = runs_current(db);
	int64_t earliest;
	int err;

	if (!run) {
		log_limited(LEVEL_ERROR, "key_unusable",
			    LOG_TEXT("reason", "the store has not numbered this run"));
		return EAGAIN;
	}
	if (!*first_run && (err = find_first_run(db, key, len, first_run)) != 0)
		return err;
	earliest = (int64_t)*first_run - RUNS_BEHIND_MAX;
	if (earliest < 0 || run < earliest || run >= earliest + CYCLE) {
		log_limited(
			LEVEL_ERROR, "key_unusable",
			LOG_TEXT("reason", "a CSK or SPK has seen too many restarts: replace it"));
		return ERANGE;
	}
	*epoch = (uint32_t)(1 + run - earliest / CYCLE * CYCLE);
	return 0;
}
