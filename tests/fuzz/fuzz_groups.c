/* The groups file, a spreadsheet of groups, and the group document of TS 24.481. */
#include "lib/group/csv.h"
#include "lib/group/diff.h"
#include "lib/group/groups_file.h"
#include "lib/group/patch.h"
#include "lib/group/xml.h"
#include "lib/json/file.h"
#include "lib/profile/xml.h"
#include "tests/fuzz/fuzz.h"

#define DOMAIN "mcptt.example.org"

static int read_patch(json_t *patch, struct group *group)
{
	json_t *json = json_pack("{s:[], s:{}}", "members", "allow");
	struct buf error = { 0 };

	REQUIRE(group_patch(json, patch) == 0);

	int err = group_from_json(json, group, &error);

	fuzz_require_explained(err, &error);
	json_decref(json);
	return err;
}

/* The store keeps this text, and would call itself corrupt if it could not read it. */
static void store_and_read(const struct group *group)
{
	json_t *json = group_to_json(group);
	char *text = json_dumps(json, JSON_COMPACT);
	json_t *parsed = json_loads(text, 0, NULL);
	struct group again;

	REQUIRE(parsed && read_patch(parsed, &again) == 0);

	json_t *changes = group_diff(group, &again);

	REQUIRE(changes && json_array_size(changes) == 0);
	for (size_t i = 0; i < group->members.count; i++)
		REQUIRE(group_find_member(&again, group->members.items[i].mcptt_id));
	fuzz_accept();
	json_decref(changes);
	json_decref(parsed);
	json_decref(json);
	free(text);
	group_free(&again);
}

static void try_patches(const struct buf *bytes, bool is_xml)
{
	struct text_list notes = { 0 };
	struct buf error = { 0 };
	json_t *list = NULL;
	int err = is_xml ? group_xml_read("g.xml", bytes, bytes->len % 2, &list, &notes, &error)
			 : group_csv_read("g.csv", bytes, DOMAIN, &list, &error);

	fuzz_require_explained(err, &error);
	for (size_t i = 0; i < json_array_size(list); i++) {
		json_t *item = json_array_get(list, i);
		struct group group;

		if (read_patch(is_xml ? item : json_object_get(item, "group"), &group) == 0)
			store_and_read(&group);
		group_free(&group);
	}
	json_decref(list);
	text_list_free(&notes);
}

static void try_groups_file(const char *path)
{
	struct group_list list = { 0 };
	struct buf error = { 0 };

	fuzz_require_explained(group_list_load(path, &list, &error), &error);
	for (size_t i = 0; i < list.count; i++)
		store_and_read(&list.items[i]);
	group_list_free(&list);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct buf bytes = { 0 };
	struct buf ignored = { 0 };

	buf_add(&bytes, data, len);
	if (profile_is_xml(&bytes))
		try_patches(&bytes, true);
	else if (*buf_text(&bytes) == '{')
		try_groups_file(fuzz_file(data, len));
	else if (file_decode("g.csv", &bytes, &ignored) == 0)
		try_patches(&bytes, false);
	buf_free(&ignored);
	buf_free(&bytes);
	return 0;
}
