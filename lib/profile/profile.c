#include "lib/profile/profile.h"

#include <stdlib.h>

#include "lib/base/uri.h"
#include "lib/profile/keys.h"

const char *right_name(enum right right)
{
	return right_keys[right].name;
}

bool profile_allows(const struct profile *profile, enum right right)
{
	return profile->rights & RIGHT_BIT(right);
}

void profile_free(struct profile *profile)
{
	json_keys_free(profile_keys, profile);
	*profile = (struct profile){ 0 };
}

void profile_list_free(struct profile_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		profile_free(&list->items[i]);
	free(list->items);
	*list = (struct profile_list){ 0 };
}

void profile_read(struct json_reader *reader, json_t *user, struct profile *profile)
{
	size_t faults_before = reader->faults;
	char uri[URI_SIZE];

	json_keys_read(reader, profile_keys, user, profile);
	if (reader->faults > faults_before || reader->out_of_memory)
		return;
	if (profile->public_ids.count == 0 &&
	    text_list_add(&profile->public_ids, profile->mcptt_id) != 0)
		reader->out_of_memory = true;
	if (profile->designated_device && uri_normalize(uri, profile->designated_device) == 0 &&
	    !text_list_contains(&profile->public_ids, uri))
		json_reader_fail(reader, "designated_device",
				 "expected one of the user's public_ids, but found %s", uri);
}

int profile_from_json(json_t *user, struct profile *profile, struct buf *error)
{
	struct json_reader reader = { .error = error };

	*profile = (struct profile){ 0 };
	json_keys_preset(&reader, profile_keys, profile);
	profile_read(&reader, user, profile);

	int err = json_reader_finish(&reader);

	if (err)
		profile_free(profile);
	return err;
}

json_t *profile_to_json(const struct profile *profile)
{
	return json_keys_write(profile_keys, profile);
}
