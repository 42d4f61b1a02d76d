/* The struct as it is, and then each text that it points to, in the order of the key table. */
#include "lib/profile/packed.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/profile/keys.h"

static void pack_texts(const struct json_key *keys, const char *object, struct buf *packed)
{
	for (const struct json_key *key = keys; key->name; key++) {
		const void *member = object + key->offset;
		struct text_list texts = { (char **)member, 1 };

		if (key->kind == KEY_OBJECT)
			pack_texts(key->keys, member, packed);
		if (key->kind != KEY_TEXT)
			continue;
		if (key->flags & KEY_LIST)
			texts = *(const struct text_list *)member;
		for (size_t i = 0; i < texts.count; i++) {
			if (texts.items[i])
				buf_add(packed, texts.items[i], strlen(texts.items[i]) + 1);
		}
	}
}

void profile_pack(const struct profile *profile, struct buf *packed)
{
	buf_add(packed, profile, sizeof(*profile));
	pack_texts(profile_keys, (const char *)profile, packed);
}

struct unpacking {
	const char *next;
	bool failed;
};

static char *unpack_text(struct unpacking *from)
{
	char *text = strdup(from->next);

	from->next += strlen(from->next) + 1;
	from->failed |= !text;
	return text;
}

static void unpack_list(struct unpacking *from, struct text_list *list)
{
	list->items = list->count ? calloc(list->count, sizeof(*list->items)) : NULL;
	if (list->count && !list->items) {
		from->failed = true;
		list->count = 0;
	}
	for (size_t i = 0; i < list->count; i++)
		list->items[i] = unpack_text(from);
}

/* The pointers that were packed tell only which texts are set. Each is replaced. */
static void unpack_texts(const struct json_key *keys, char *object, struct unpacking *from)
{
	for (const struct json_key *key = keys; key->name; key++) {
		void *member = object + key->offset;

		if (key->kind == KEY_OBJECT)
			unpack_texts(key->keys, member, from);
		else if (key->kind == KEY_TEXT && (key->flags & KEY_LIST))
			unpack_list(from, member);
		else if (key->kind == KEY_TEXT && *(char **)member)
			*(char **)member = unpack_text(from);
	}
}

int profile_unpack(const void *packed, struct profile *profile)
{
	struct unpacking from = { (const char *)packed + sizeof(*profile), false };

	memcpy(profile, packed, sizeof(*profile));
	unpack_texts(profile_keys, (char *)profile, &from);
	return from.failed ? ENOMEM : 0;
}
