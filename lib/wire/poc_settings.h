/* application/poc-settings+xml (RFC 4354, TS 24.379 7.4.1): a client's answer mode. */
#ifndef LIB_WIRE_POC_SETTINGS_H
#define LIB_WIRE_POC_SETTINGS_H

#include <stddef.h>

#include "lib/base/buf.h"
#include "lib/wire/cause.h"

enum poc_answer_mode {
	POC_ANSWER_ABSENT,
	POC_ANSWER_AUTOMATIC,
	POC_ANSWER_MANUAL
};

/*
 * The mode of the entity whose id is client_id (which may be NULL), or else of the first entity
 * that has one: some clients make the id up.
 */
const char *poc_settings_parse(enum poc_answer_mode *mode, const char *client_id, const char *text,
			       size_t len);
void poc_settings_write(struct buf *out, const char *client_id, enum poc_answer_mode mode);

#endif
