/* Who is where: fixed entries, and those that discovery learns and forgets. */
#ifndef TOOLS_UE_OFFNET_PEERS_H
#define TOOLS_UE_OFFNET_PEERS_H

#include <stdbool.h>

#include "lib/wire/discovery.h"
#include "tools/ue/base/deadline.h"
#include "tools/ue/handset/options.h"

/* An entry lives no longer than this, whatever lifetime its sender asks for. */
#define PEERS_MAX_LIFETIME_MS 600000

struct peer {
	struct discovery_binding binding;
	int64_t expires_ms; /* NEVER for a fixed entry, which has no layer-2 ID */
};

struct peers_host {
	/* NULL sends to the group. */
	void (*send)(void *user, const struct addr *to, const struct discovery_msg *msg);
	/* A search is over. `found` is NULL if that user did not answer, or everyone was asked. */
	void (*searched)(void *user, const struct peer *found);
};

/* Start from { 0 }, and fill in the first five. */
struct peers {
	const struct peers_host *host;
	void *user;
	const struct settings *settings;
	enum discovery_mode mode;
	struct discovery_binding self;

	int64_t announce_due_ms;
	struct repeat search;
	char wanted[URI_SIZE]; /* "" for everyone */
	size_t count;
	struct peer known[PEERS_MAX];
};

/* ENOSPC if the table is full. */
int peers_add_fixed(struct peers *peers, const char *user, const struct addr *address);
void peers_start(struct peers *peers, int64_t now_ms);
/* Withdraws our entry from the others' tables. */
void peers_leave(struct peers *peers);

const struct peer *peers_find(const struct peers *peers, const char *user);
/* Asks for one user, or with NULL for everyone, in place of any earlier search. */
void peers_search(struct peers *peers, const char *user, int64_t now_ms);
bool peers_searching(const struct peers *peers);
/* Emits an event for each entry. */
void peers_list(const struct peers *peers);

void peers_receive(struct peers *peers, const struct discovery_msg *msg, const struct addr *from,
		   int64_t now_ms);
void peers_advance(struct peers *peers, int64_t now_ms);
int64_t peers_deadline(const struct peers *peers);

#endif
