/* The SQLite backend of the live state. */
#ifndef DB_SQLITE_WRITER_H
#define DB_SQLITE_WRITER_H

#include "db/live/record.h"
#include "db/sqlite/file.h"

struct sqlite_writer;

/* Loads the stored records into memory, and starts the thread that writes the journal. */
int writer_start(struct sqlite_writer **writerp, struct file *file, struct records *records,
		 struct buf *error);
/* Makes a last try to write what is left. */
void writer_stop(struct sqlite_writer *writer);

#endif
