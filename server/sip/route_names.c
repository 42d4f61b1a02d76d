#include "server/sip/route_names.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/table.h"
#include "lib/base/text.h"
#include "server/sip/resolver.h"

#define MAX_NAMES 256

struct route_name {
	struct table_entry entry;
	struct lookup known;
	int64_t looked_up_ms; /* 0 until the first look-up has ended */
	bool wanted;          /* for the next batch, or in the present one */
};

struct route_names {
	struct stack *stack;
	struct resolver *resolver;
	struct table by_name; /* oldest first */
	int64_t lifetime_ms;
	bool (*trusts)(void *owner, const struct addr *addr);
	void *owner;
};

static struct route_name *name_of(struct table_entry *entry)
{
	return entry ? CONTAINER_OF(entry, struct route_name, entry) : NULL;
}

static void remove_name(struct route_names *names, struct route_name *name)
{
	table_remove(&names->by_name, &name->entry);
	free(name);
}

/* When the table is full, the oldest name that nothing waits for makes room. */
static struct route_name *add_name(struct route_names *names, const char *host)
{
	struct route_name *name = name_of(table_first(&names->by_name));

	if (table_count(&names->by_name) == MAX_NAMES) {
		while (name && name->wanted)
			name = name_of(table_next(&name->entry));
		if (!name)
			return NULL;
		remove_name(names, name);
	}
	name = calloc(1, sizeof(*name));
	if (name && text_copy(name->known.name, sizeof(name->known.name), host) &&
	    table_add(&names->by_name, &name->entry, name->known.name) == 0)
		return name;
	free(name);
	return NULL;
}

static void start_lookups(struct route_names *names)
{
	const char *wanted[MAX_NAMES];
	size_t count = 0;

	if (resolver_is_busy(names->resolver))
		return;
	for (struct route_name *name = name_of(table_first(&names->by_name)); name;
	     name = name_of(table_next(&name->entry))) {
		if (name->wanted)
			wanted[count++] = name->known.name;
	}
	if (count)
		resolver_start(names->resolver, wanted, count);
}

/* A failed look-up keeps the last addresses: a proxy is likely to outlive its name server. */
static void on_looked_up(void *owner, const struct lookup *lookups, size_t count)
{
	struct route_names *names = owner;

	for (size_t i = 0; i < count; i++) {
		struct route_name *name = name_of(table_find(&names->by_name, lookups[i].name));

		name->wanted = false;
		name->looked_up_ms = clock_mono_ms();
		if (lookups[i].count || !name->known.count)
			name->known = lookups[i];
	}
	start_lookups(names);
	stack_routes_resolved(names->stack);
}

int route_names_new(struct route_names **namesp, struct stack *stack, struct mailbox *mailbox,
		    const struct config_sip *config,
		    bool (*trusts)(void *owner, const struct addr *addr), void *owner)
{
	struct route_names *names = calloc(1, sizeof(*names));

	if (!names)
		return ENOMEM;
	names->stack = stack;
	names->lifetime_ms = config->probe_interval_ms;
	names->trusts = trusts;
	names->owner = owner;

	int err = resolver_new(&names->resolver, config, mailbox, on_looked_up, names);

	if (err)
		free(names);
	else
		*namesp = names;
	return err;
}

void route_names_free(struct route_names *names)
{
	if (!names)
		return;
	resolver_free(names->resolver);
	for (struct table_entry *entry; (entry = table_first(&names->by_name)) != NULL;)
		remove_name(names, name_of(entry));
	free(names);
}

/* Of several addresses, the one that the dialog came through is known to work. */
static bool choose_address(const struct route_names *names, const struct lookup *known,
			   const struct hop *flow, struct hop *hop)
{
	bool found = false;

	for (size_t i = 0; i < known->count; i++) {
		struct hop candidate = { .transport = hop->transport, .addr = known->addresses[i] };

		if (names->trusts(names->owner, &candidate.addr) &&
		    stack_reaches(names->stack, &candidate) &&
		    (!found || addr_same_host(&candidate.addr, &flow->addr))) {
			hop->addr = candidate.addr;
			found = true;
		}
	}
	return found;
}

enum resolution route_names_find(struct route_names *names, const struct hop *flow, struct hop *hop)
{
	if (!names->trusts(names->owner, &flow->addr))
		return RESOLUTION_NONE;

	struct route_name *name = name_of(table_find(&names->by_name, hop->name));

	if (!name)
		name = add_name(names, hop->name);
	if (!name)
		return RESOLUTION_NONE;
	/* What is known serves on while it is looked up again. */
	if (!name->looked_up_ms || clock_mono_ms() - name->looked_up_ms > names->lifetime_ms) {
		name->wanted = true;
		start_lookups(names);
	}
	if (!name->looked_up_ms)
		return resolver_is_busy(names->resolver) ? RESOLUTION_PENDING : RESOLUTION_NONE;
	if (choose_address(names, &name->known, flow, hop))
		return RESOLUTION_FOUND;
	log_limited(LEVEL_WARNING, "route_unresolved", LOG_TEXT("host", hop->name),
		    LOG_TEXT("reason", name->known.count ? "it has no address that is trusted"
							 : name->known.error));
	return RESOLUTION_NONE;
}
