/* The users file, and the user profile document of TS 24.484. */
#include <string.h>

#include "lib/profile/users_file.h"
#include "lib/profile/xml.h"
#include "tests/fuzz/fuzz.h"

static void export_and_import(const struct profile *profile)
{
	json_t *first = profile_to_json(profile);
	struct profile again = { 0 };
	struct buf error = { 0 };

	fuzz_accept();
	REQUIRE(first && profile_from_json(first, &again, &error) == 0);

	json_t *second = profile_to_json(&again);

	REQUIRE(json_equal(first, second));
	json_decref(first);
	json_decref(second);
	profile_free(&again);
}

static void try_document(const struct buf *bytes)
{
	struct text_list unused = { 0 };
	struct profile profile = { 0 };
	struct buf error = { 0 };
	json_t *user = NULL;
	int err = profile_xml_read("profile.xml", bytes, &user, &unused, &error);

	if (!err) {
		REQUIRE(profile_from_json(user, &profile, &error) == 0);
		export_and_import(&profile);
		json_decref(user);
	}
	fuzz_require_explained(err, &error);
	profile_free(&profile);
	text_list_free(&unused);
}

static int count_user(void *count, UNUSED const struct profile *profile)
{
	++*(size_t *)count;
	return 0;
}

/* Read a user at a time, the file gives the same, except that duplicates pass. */
static void try_users_file(const char *path)
{
	struct profile_list list = { 0 };
	struct buf error = { 0 };
	struct buf scan_error = { 0 };
	size_t count = 0;
	int err = profile_list_load(path, &list, &error);
	int scan_err = users_file_scan(path, count_user, &count, &scan_error);

	REQUIRE(err ? scan_err || strstr(buf_text(&error), ": duplicate ")
		    : !scan_err && count == list.count);
	fuzz_require_explained(err, &error);
	fuzz_require_explained(scan_err, &scan_error);
	for (size_t i = 0; i < list.count; i++)
		export_and_import(&list.items[i]);
	profile_list_free(&list);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct buf bytes = { 0 };

	buf_add(&bytes, data, len);
	if (profile_is_xml(&bytes))
		try_document(&bytes);
	else
		try_users_file(fuzz_file(data, len));
	buf_free(&bytes);
	return 0;
}
