#include "server/sip/next_hops.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/log.h"
#include "lib/base/table.h"
#include "lib/base/text.h"
#include "server/sip/probe.h"
#include "server/sip/resolver.h"

/* One address of a next hop. Not set: an empty slot. */
struct candidate {
	struct next_hop *next_hop;
	struct hop hop;
	bool down;
	struct probe probe;
};

struct next_hop {
	struct table_entry entry;
	char *uri;
	struct hop pattern; /* with the port but no host, if it has a name */
	uint16_t port;
	bool configured;
	bool unresolved; /* its last look-up failed */
	struct candidate candidates[RESOLVER_MAX_ADDRESSES];
};

struct next_hops {
	struct stack *stack;
	struct resolver *resolver;
	struct timer round;
	struct table by_uri;
	char our_uri[URI_SIZE];
	int64_t probe_interval_ms;
	int64_t probe_timeout_ms;
	void (*resolved)(void *owner);
	void *owner;
};

#define FOR_EACH_HOP(each, hops)                                                                   \
	for (struct next_hop * (each) = hop_of(table_first(&(hops)->by_uri)); (each);              \
	     (each) = hop_of(table_next(&(each)->entry)))

static struct next_hop *hop_of(struct table_entry *entry)
{
	return entry ? CONTAINER_OF(entry, struct next_hop, entry) : NULL;
}

static bool is_set(const struct candidate *candidate)
{
	return addr_is_set(&candidate->hop.addr);
}

static void set_state(struct candidate *candidate, const char *failure)
{
	char address[HOP_TEXT_SIZE];

	if (candidate->down == (failure != NULL))
		return;
	candidate->down = failure != NULL;
	hop_format(&candidate->hop, address);
	if (failure)
		log_limited(LEVEL_WARNING, "next_hop_down",
			    LOG_TEXT("next_hop", candidate->next_hop->uri),
			    LOG_TEXT("address", address), LOG_TEXT("reason", failure));
	else
		log_limited(LEVEL_NOTICE, "next_hop_up",
			    LOG_TEXT("next_hop", candidate->next_hop->uri),
			    LOG_TEXT("address", address));
}

static void on_probed(struct probe *probe, const char *failure)
{
	set_state(CONTAINER_OF(probe, struct candidate, probe), failure);
}

static void probe_hop(struct next_hops *hops, struct next_hop *next_hop)
{
	for (size_t i = 0; i < RESOLVER_MAX_ADDRESSES; i++) {
		struct candidate *candidate = &next_hop->candidates[i];

		if (is_set(candidate))
			probe_start(&candidate->probe, hops->stack, &candidate->hop, hops->our_uri,
				    hops->probe_timeout_ms);
	}
}

static void add_address(struct next_hops *hops, struct next_hop *next_hop, const struct addr *addr)
{
	struct hop hop = next_hop->pattern;
	struct candidate *free_slot = NULL;

	hop.addr = *addr;
	addr_set_port(&hop.addr, next_hop->port);
	for (size_t i = RESOLVER_MAX_ADDRESSES; i-- > 0;) {
		if (hop_equal(&next_hop->candidates[i].hop, &hop))
			return;
		if (!is_set(&next_hop->candidates[i]))
			free_slot = &next_hop->candidates[i];
	}
	if (free_slot && stack_reaches(hops->stack, &hop))
		*free_slot = (struct candidate){ next_hop, hop, .probe.done = on_probed };
}

static void drop_addresses_not_in(struct next_hop *next_hop, const struct lookup *lookup)
{
	for (size_t i = 0; i < RESOLVER_MAX_ADDRESSES; i++) {
		struct candidate *candidate = &next_hop->candidates[i];
		bool stays = false;

		for (size_t k = 0; lookup && k < lookup->count; k++)
			stays |= addr_same_host(&lookup->addresses[k], &candidate->hop.addr);
		if (!stays) {
			probe_stop(&candidate->probe);
			*candidate = (struct candidate){ 0 };
		}
	}
}

/* A failed look-up keeps the last addresses: the hop is likely to outlive its name server. */
static void take_lookup(struct next_hops *hops, struct next_hop *next_hop,
			const struct lookup *lookup)
{
	if (lookup->count == 0 && !next_hop->unresolved)
		log_event(LEVEL_WARNING, "next_hop_unresolved", LOG_TEXT("next_hop", next_hop->uri),
			  LOG_TEXT("reason", lookup->error));
	next_hop->unresolved = lookup->count == 0;
	if (next_hop->unresolved)
		return;
	drop_addresses_not_in(next_hop, lookup);
	for (size_t i = 0; i < lookup->count; i++)
		add_address(hops, next_hop, &lookup->addresses[i]);
}

static void report_resolved(struct next_hops *hops)
{
	void (*resolved)(void *owner) = hops->resolved;

	hops->resolved = NULL;
	if (resolved)
		resolved(hops->owner);
}

static void on_looked_up(void *owner, const struct lookup *lookups, size_t count)
{
	struct next_hops *hops = owner;

	FOR_EACH_HOP (next_hop, hops) {
		for (size_t i = 0; i < count; i++) {
			if (strcmp(lookups[i].name, next_hop->pattern.name) == 0)
				take_lookup(hops, next_hop, &lookups[i]);
		}
		if (next_hop->pattern.name[0])
			probe_hop(hops, next_hop);
	}
	report_resolved(hops);
}

static void start_lookups(struct next_hops *hops)
{
	const char **names = calloc(table_count(&hops->by_uri) + 1, sizeof(*names));
	size_t count = 0;

	FOR_EACH_HOP (next_hop, hops) {
		if (names && next_hop->pattern.name[0])
			names[count++] = next_hop->pattern.name;
	}
	if (count)
		resolver_start(hops->resolver, names, count);
	free(names);
}

static void on_round(struct timer *timer)
{
	struct next_hops *hops = CONTAINER_OF(timer, struct next_hops, round);

	timer_start(&hops->round, hops->probe_interval_ms);
	FOR_EACH_HOP (next_hop, hops) {
		if (!next_hop->pattern.name[0])
			probe_hop(hops, next_hop);
	}
	start_lookups(hops);
	if (!resolver_is_busy(hops->resolver))
		report_resolved(hops);
}

int next_hops_new(struct next_hops **hopsp, struct stack *stack, struct mailbox *mailbox,
		  const struct config_sip *config, void (*resolved)(void *owner), void *owner)
{
	struct next_hops *hops = calloc(1, sizeof(*hops));

	if (!hops)
		return ENOMEM;
	hops->stack = stack;
	hops->resolved = resolved;
	hops->owner = owner;
	timer_init(&hops->round, stack_loop(stack), on_round);

	int err = resolver_new(&hops->resolver, config, mailbox, on_looked_up, hops);

	if (err)
		next_hops_free(hops);
	else
		*hopsp = hops;
	return err;
}

static void drop_unconfigured(struct next_hops *hops)
{
	for (struct table_entry *entry = table_first(&hops->by_uri), *next; entry; entry = next) {
		struct next_hop *next_hop = hop_of(entry);

		next = table_next(entry);
		if (next_hop->configured) {
			next_hop->configured = false;
			continue;
		}
		drop_addresses_not_in(next_hop, NULL);
		table_remove(&hops->by_uri, entry);
		free(next_hop->uri);
		free(next_hop);
	}
}

void next_hops_free(struct next_hops *hops)
{
	if (!hops)
		return;
	resolver_free(hops->resolver);
	timer_destroy(&hops->round);
	drop_unconfigured(hops);
	free(hops);
}

static int configure_hop(struct next_hops *hops, const struct config_next_hop *wanted)
{
	struct next_hop *next_hop = hop_of(table_find(&hops->by_uri, wanted->uri));

	if (!next_hop) {
		next_hop = calloc(1, sizeof(*next_hop));
		if (!next_hop)
			return ENOMEM;
		next_hop->uri = strdup(wanted->uri);
		if (!next_hop->uri ||
		    table_add(&hops->by_uri, &next_hop->entry, next_hop->uri) != 0) {
			free(next_hop->uri);
			free(next_hop);
			return ENOMEM;
		}
		next_hop->pattern.transport = wanted->transport;
		next_hop->port = wanted->port;
		if (addr_is_set(&wanted->addr))
			add_address(hops, next_hop, &wanted->addr);
		else
			text_copy(next_hop->pattern.name, HOP_NAME_SIZE, wanted->host);
	}
	next_hop->configured = true;
	return 0;
}

static int configure_list(struct next_hops *hops, const struct next_hop_list *list)
{
	int err = 0;

	for (size_t i = 0; i < list->count; i++) {
		if (configure_hop(hops, &list->items[i]) != 0)
			err = ENOMEM;
	}
	return err;
}

int next_hops_configure(struct next_hops *hops, const struct config *config)
{
	int err = configure_list(hops, &config->sip_core.next_hop);

	for (size_t i = 0; i < config->partners.count; i++) {
		if (configure_list(hops, &config->partners.items[i].next_hop) != 0)
			err = ENOMEM;
	}
	drop_unconfigured(hops);
	text_copy(hops->our_uri, sizeof(hops->our_uri), config->service_uri);
	hops->probe_interval_ms = config->sip.probe_interval_ms;
	hops->probe_timeout_ms = config->sip.next_hop_timeout_ms;
	resolver_abandon(hops->resolver);
	timer_start(&hops->round, 0);
	return err;
}

static bool was_tried(const struct hop_tries *tries, const struct hop *hop)
{
	for (size_t i = 0; i < tries->count; i++) {
		if (tries->tried[i].transport == hop->transport &&
		    addr_equal(&tries->tried[i].addr, &hop->addr))
			return true;
	}
	return false;
}

static const struct candidate *find_untried(struct next_hops *hops,
					    const struct next_hop_list *list,
					    const struct hop_tries *tries, bool down)
{
	for (size_t i = 0; i < list->count; i++) {
		const struct next_hop *next_hop =
			hop_of(table_find(&hops->by_uri, list->items[i].uri));

		for (size_t k = 0; next_hop && k < RESOLVER_MAX_ADDRESSES; k++) {
			const struct candidate *candidate = &next_hop->candidates[k];

			if (is_set(candidate) && candidate->down == down &&
			    !was_tried(tries, &candidate->hop))
				return candidate;
		}
	}
	return NULL;
}

const char *next_hops_pick(struct next_hops *hops, const struct next_hop_list *list,
			   struct hop_tries *tries, struct hop *hop)
{
	const struct candidate *candidate = find_untried(hops, list, tries, false);

	if (!candidate && tries->count == 0)
		candidate = find_untried(hops, list, tries, true);
	if (!candidate || tries->count == NEXT_HOPS_MAX_TRIES)
		return NULL;
	*hop = candidate->hop;
	tries->tried[tries->count].transport = hop->transport;
	tries->tried[tries->count++].addr = hop->addr;
	return candidate->next_hop->uri;
}

void next_hops_report(struct next_hops *hops, const struct hop *hop, const char *failure)
{
	FOR_EACH_HOP (next_hop, hops) {
		for (size_t i = 0; i < RESOLVER_MAX_ADDRESSES; i++) {
			if (hop_equal(&next_hop->candidates[i].hop, hop))
				set_state(&next_hop->candidates[i], failure);
		}
	}
}

bool next_hops_have_host(const struct next_hops *hops, const struct addr *addr)
{
	FOR_EACH_HOP (next_hop, hops) {
		for (size_t i = 0; i < RESOLVER_MAX_ADDRESSES; i++) {
			if (addr_same_host(&next_hop->candidates[i].hop.addr, addr))
				return true;
		}
	}
	return false;
}

void next_hops_list(const struct next_hops *hops,
		    void (*visit)(void *arg, const char *uri, bool up), void *arg)
{
	FOR_EACH_HOP (next_hop, hops) {
		bool up = false;

		for (size_t i = 0; i < RESOLVER_MAX_ADDRESSES; i++)
			up |= is_set(&next_hop->candidates[i]) && !next_hop->candidates[i].down;
		visit(arg, next_hop->uri, up);
	}
}
