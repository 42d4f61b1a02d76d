/*
 * application/pidf+xml with the affiliation extension (TS 24.379 9.3.1), and the filter that
 * narrows it to one tuple (9.3.2). Their limits are in xml.h.
 */
#ifndef LIB_WIRE_PIDF_H
#define LIB_WIRE_PIDF_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/buf.h"
#include "lib/base/uri.h"
#include "lib/wire/cause.h"

#define TYPE_PIDF "application/pidf+xml"
#define TYPE_SIMPLE_FILTER "application/simple-filter+xml"

#define PIDF_P_ID_SIZE 512

enum pidf_status {
	PIDF_NO_STATUS, /* as in a PUBLISH */
	PIDF_AFFILIATING,
	PIDF_AFFILIATED,
	PIDF_DEAFFILIATING
};

/* Indexed by the enum. */
extern const char *const pidf_status_names[];

/* A user's document names groups, and a group's names clients. "" and 0 mean absent. */
struct pidf_affiliation {
	char group[URI_SIZE]; /* normalized */
	char client[URI_SIZE];
	enum pidf_status status;
	int64_t expires_s; /* since 1970 */
};

/* One tuple of a document. */
struct pidf {
	char entity[URI_SIZE]; /* normalized; "" if it is no SIP URI */
	char p_id[PIDF_P_ID_SIZE];
	bool has_tuple;
	char tuple_id[URI_SIZE];
	struct pidf_affiliation *affiliations; /* without those that name neither */
	size_t count;
	bool encrypted; /* TS 24.379 6.6 */
};

/*
 * Reads the tuple that has this ID (which may be NULL), or else the first. On failure pidf is left
 * all zero.
 */
const char *pidf_parse(struct pidf *pidf, const char *tuple_id, const char *text, size_t len);
void pidf_free(struct pidf *pidf);
/* Whether its tuple has this ID, or is another spelling of that URI. */
bool pidf_tuple_is(const struct pidf *pidf, const char *tuple_id);

/* NULL if the tuple does not name this client. */
const struct pidf_affiliation *pidf_find_client(const struct pidf *pidf, const char *client_id);

/* Each appends to out. A document is begun, given its tuples, and ended. */
void pidf_begin(struct buf *out, const char *entity);
void pidf_begin_tuple(struct buf *out, const char *id);
void pidf_add_group(struct buf *out, const char *group_id, enum pidf_status status);
/* An expiry of 0 is left out. */
void pidf_add_client(struct buf *out, const char *client_id, int64_t expires_s);
void pidf_end_tuple(struct buf *out);
/* p_id may be NULL or "". */
void pidf_end(struct buf *out, const char *p_id);

/* The tuple that a filter includes, or "" if it names none. */
const char *pidf_filter_parse(char tuple_id[URI_SIZE], const char *text, size_t len);
void pidf_filter_write(struct buf *out, const char *tuple_id);

#endif
