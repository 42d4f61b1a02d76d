/* The text of one log line. */
#ifndef LIB_BASE_LOG_LINE_H
#define LIB_BASE_LOG_LINE_H

#include "lib/base/buf.h"
#include "lib/base/log.h"

/*
 * A value that takes more bytes than the first is cut, and ends in "...". Once the line is that
 * long, the second applies. journald starts a new record after 48 KiB of a line, and a peer must
 * not get to write the start of one.
 */
#define LOG_VALUE_MAX 16384
#define LOG_LATE_VALUE_MAX 512

void log_line_format(struct buf *line, enum log_format format, int64_t wall_ms,
		     enum log_level level, const char *event, const struct log_field *fields,
		     size_t count);

#endif
