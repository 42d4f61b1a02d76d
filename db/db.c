#include "db/db.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/cluster/cluster.h"
#include "db/internal.h"
#include "db/sqlite/file.h"
#include "db/sqlite/writer.h"
#include "lib/base/log.h"

static int start(struct db *db, const struct db_settings *settings, struct buf *error)
{
	int err;

	if ((err = journal_init(&db->journal, sync_progress)) != 0 || (err = sync_start(db)) != 0)
		return err;
	if (!(db->realm = strdup(settings->realm)))
		return ENOMEM;
	if ((err = file_open(&db->file, settings->path, error)) != 0 ||
	    (err = user_reader_open(&db->reader, db->file, error)) != 0 ||
	    (err = settings->cluster ? cluster_start(db, settings->cluster, error)
				     : writer_start(&db->writer, db, error)) != 0 ||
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
		TAILQ_INIT(&db->dormant_bindings);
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
	db->closing = true;
	sync_stop(db);
	user_jobs_stop(db->user_jobs);
	mailbox_deliver(db->mailbox);
	writer_stop(db->writer);
	cluster_stop(db->cluster);
	sync_stop(db); /* a message may have added a waiter */
	mailbox_deliver(db->mailbox);
	if (db->journal.last != db->journal.committed)
		log_event(LEVEL_ERROR, "store_closed_unwritten",
			  LOG_INT("records", db->journal.pending_count + db->journal.batch_count));

	user_jobs_free(db->user_jobs);
	user_reader_close(db->reader);
	file_close(db->file);
	for (int kind = 0; kind < KIND_COUNT; kind++)
		for (struct record *record; (record = record_next(db, kind, NULL));)
			record_evict(db, record);
	cluster_free(db->cluster);
	journal_destroy(&db->journal);
	free(db->realm);
	free(db);
}

bool db_healthy(const struct db *db)
{
	return journal_healthy(&db->journal) && !file_is_corrupt(db->file) &&
	       !(db->cluster && db->cluster->deposed);
}

void db_get_stats(const struct db *db, struct db_stats *stats)
{
	*stats = (struct db_stats){
		.users = user_jobs_user_count(db->user_jobs),
		.bindings = db->active_binding_count,
		.dormant_bindings = db->dormant_binding_count,
		.emergencies = db->record_counts[KIND_EMERGENCY],
		.calls = db->record_counts[KIND_PARTIES],
		.unwritten = db->journal.pending_count + db->journal.batch_count,
		.commits = db->journal.commits,
		.write_errors = db->journal.errors,
		.read_errors = user_reader_errors(db->reader),
		.sync_errors = db->sync.errors,
		.standby = db->cluster && db->cluster->standby,
	};
}
