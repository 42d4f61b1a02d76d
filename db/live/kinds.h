/* The kinds of live record. docs/store.md says how to add one. */
#ifndef DB_LIVE_KINDS_H
#define DB_LIVE_KINDS_H

#include <stdbool.h>

/*
 * X(kind, name). The name is that of its SQL table and Redis hash, and its module in db/ defines
 * `const struct record_type NAME_type`. The kinds are loaded in this order.
 */
#define RECORD_KINDS(X)                                                                            \
	X(KIND_BINDING, bindings)                                                                  \
	X(KIND_EMERGENCY, emergencies)                                                             \
	X(KIND_PAIR, pairs)                                                                        \
	X(KIND_DECLARATION, declarations)                                                          \
	X(KIND_RUN, runs)                                                                          \
	X(KIND_AFFILIATION, affiliations)                                                          \
	X(KIND_PARTNER_AFFILIATION, partner_affiliations)                                          \
	X(KIND_SUBSCRIPTION, subscriptions)                                                        \
	/* Shared kinds go above. These belong to the address that writes them. */                 \
	X(KIND_PARTIES, parties)                                                                   \
	X(KIND_CALL, calls)                                                                        \
	X(KIND_NODE_MESSAGE, node_messages)

#define KIND_ENUMERATOR(kind, name) kind,
enum kind {
	RECORD_KINDS(KIND_ENUMERATOR) KIND_COUNT
};

extern const char *const kind_names[KIND_COUNT];

/* In a cluster, every node holds the records of a shared kind, and may change them. */
static inline bool kind_is_shared(enum kind kind)
{
	return kind < KIND_PARTIES;
}

#endif
