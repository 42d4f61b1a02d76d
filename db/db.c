#include "db/db.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/cluster/cluster.h"
#include "db/internal.h"
#include "db/sqlite/file.h"
#include "db/sqlite/writer.h"
#include "lib/base/log.h"

#define RECORD_TYPE(kind, name) [kind] = &name##_type,

const struct record_type *const record_types[KIND_COUNT] = { RECORD_KINDS(RECORD_TYPE) };

static int start_backend(struct db *db, const struct db_cluster *cluster, struct buf *error)
{
	if (!cluster)
		return writer_start(&db->writer, db->file, &db->records, error);

	struct cluster_setup setup = { .settings = cluster,
				       .domain = db->realm,
				       .records = &db->records,
				       .mailbox = db->mailbox,
				       .runs = runs_numbering(db->file) };

	return cluster_start(&db->cluster, &setup, error);
}

static int start(struct db *db, const struct db_settings *settings, struct buf *error)
{
	bool is_replicated = settings->cluster != NULL;
	int err;

	if ((err = journal_init(&db->journal, sync_progress, &db->sync)) != 0 ||
	    (err = sync_start(&db->sync, &db->journal, db->mailbox)) != 0 ||
	    (err = records_init(&db->records, record_types, &db->journal, is_replicated)) != 0)
		return err;
	if (!(db->realm = strdup(settings->realm)))
		return ENOMEM;
	if ((err = file_open(&db->file, settings->path, error)) != 0 ||
	    (err = user_reader_open(&db->reader, db->file, error)) != 0 ||
	    (err = start_backend(db, settings->cluster, error)) != 0 ||
	    (err = user_jobs_start(&db->user_jobs, db, error)) != 0)
		return err;
	return file_start(db->file);
}

int db_open(struct db **dbp, const struct db_settings *settings, struct mailbox *mailbox,
	    struct buf *error)
{
	struct db *db = calloc(1, sizeof(*db));
	size_t error_len = error->len;
	int err = ENOMEM;

	if (db) {
		db->mailbox = mailbox;
		err = start(db, settings, error);
	}
	if (err) {
		if (error->len == error_len)
			buf_printf(error, "%s: %s", settings->path, strerror(err));
		db_close(db);
		return err;
	}
	*dbp = db;
	return 0;
}

int db_check(const char *path, struct buf *error)
{
	return file_check(path, error);
}

void db_close(struct db *db)
{
	if (!db)
		return;
	cluster_begin_stop(db->cluster);
	sync_stop(&db->sync);
	user_jobs_stop(db->user_jobs);
	mailbox_deliver(db->mailbox);
	writer_stop(db->writer);
	cluster_stop(db->cluster);
	sync_stop(&db->sync); /* a message may have added a waiter */
	mailbox_deliver(db->mailbox);
	if (db->journal.last != db->journal.committed)
		log_event(LEVEL_ERROR, "store_closed_unwritten",
			  LOG_INT("records", db->journal.pending_count + db->journal.batch_count));

	user_jobs_free(db->user_jobs);
	user_reader_close(db->reader);
	file_close(db->file);
	records_free(&db->records);
	cluster_free(db->cluster);
	journal_destroy(&db->journal);
	free(db->realm);
	free(db);
}

void db_sync(struct db *db, struct db_waiter *waiter,
	     void (*done)(struct db_waiter *waiter, int err))
{
	sync_wait(&db->sync, waiter, done);
}

void db_sync_cancel(struct db_waiter *waiter)
{
	sync_cancel(waiter);
}

enum db_role db_role(const struct db *db)
{
	if (!db->cluster || cluster_has_adopted(db->cluster))
		return DB_ROLE_ACTIVE;
	return cluster_is_standby(db->cluster) || cluster_is_deposed(db->cluster)
		       ? DB_ROLE_STANDBY
		       : DB_ROLE_TAKING_OVER;
}

bool db_healthy(const struct db *db)
{
	return journal_healthy(&db->journal) && !file_is_corrupt(db->file) &&
	       !(db->cluster && cluster_is_deposed(db->cluster));
}

void db_get_stats(const struct db *db, struct db_stats *stats)
{
	*stats = (struct db_stats){
		.users = user_jobs_user_count(db->user_jobs),
		.groups = user_jobs_group_count(db->user_jobs),
		.bindings = bindings_count(db, DB_BINDING_ACTIVE),
		.dormant_bindings = bindings_count(db, DB_BINDING_DORMANT),
		.emergencies = db->records.counts[KIND_EMERGENCY],
		.calls = db->records.counts[KIND_PARTIES],
		.unwritten = db->journal.pending_count + db->journal.batch_count,
		.commits = db->journal.commits,
		.write_errors = db->journal.errors,
		.read_errors = user_reader_errors(db->reader),
		.sync_errors = db->sync.errors,
		.standby = db->cluster && cluster_is_standby(db->cluster),
	};
}
