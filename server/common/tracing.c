#include "server/common/tracing.h"

#include <errno.h>
#include <stdlib.h>

#include "lib/base/text.h"
#include "lib/base/uri.h"
#include "server/common/context.h"

struct traced_user {
	struct table_entry entry;
	char mcptt_id[URI_SIZE];
};

static int add_user(struct table *users, const char *mcptt_id)
{
	struct traced_user *user = calloc(1, sizeof(*user));

	if (!user)
		return ENOMEM;
	text_copy(user->mcptt_id, sizeof(user->mcptt_id), mcptt_id);

	int err = table_add(users, &user->entry, user->mcptt_id);

	if (err)
		free(user);
	return err;
}

static void remove_user(struct table *users, struct table_entry *entry)
{
	table_remove(users, entry);
	free(CONTAINER_OF(entry, struct traced_user, entry));
}

int tracing_set(struct context *context, const char *mcptt_id, bool on)
{
	struct table_entry *entry = table_find(&context->traced_users, mcptt_id);
	int err = on && !entry ? add_user(&context->traced_users, mcptt_id) : 0;

	if (!on && entry)
		remove_user(&context->traced_users, entry);
	return err;
}

bool tracing_is_on(const struct context *context, const char *mcptt_id)
{
	return mcptt_id && table_find(&context->traced_users, mcptt_id);
}

void tracing_list(const struct context *context, void (*visit)(void *arg, const char *mcptt_id),
		  void *arg)
{
	for (struct table_entry *entry = table_first(&context->traced_users); entry;
	     entry = table_next(entry))
		visit(arg, CONTAINER_OF(entry, struct traced_user, entry)->mcptt_id);
}

void tracing_free(struct context *context)
{
	for (struct table_entry *entry; (entry = table_first(&context->traced_users)) != NULL;)
		remove_user(&context->traced_users, entry);
}
