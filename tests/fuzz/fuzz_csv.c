/* A spreadsheet of users. */
#include "lib/json/file.h"
#include "lib/profile/csv.h"
#include "lib/profile/profile.h"
#include "tests/fuzz/fuzz.h"

#define DOMAIN "mcptt.example.org"

/* The users as a server without users would store them. Null in a patch is the default. */
static json_t *users_file_of(json_t *rows)
{
	json_t *users = json_array();

	for (size_t i = 0; i < json_array_size(rows); i++) {
		json_t *patch = json_object_get(json_array_get(rows, i), "profile");
		struct profile profile;
		struct buf error = { 0 };
		const char *name;
		json_t *value;
		void *next;

		json_object_foreach_safe(patch, next, name, value)
		{
			if (json_is_null(value))
				json_object_del(patch, name);
		}
		if (profile_from_json(patch, &profile, &error) == 0) {
			json_array_append_new(users, profile_to_json(&profile));
			profile_free(&profile);
		} else {
			/* The one check that may need the stored profile. */
			REQUIRE(strstr(buf_text(&error), "one of the user's public_ids"));
		}
		buf_free(&error);
	}
	return json_pack("{s:o}", "users", users);
}

static void export_and_import(json_t *rows)
{
	json_t *first = users_file_of(rows);
	struct buf text = { 0 };
	struct buf error = { 0 };
	json_t *again = NULL;

	fuzz_accept();
	REQUIRE(profile_csv_write(first, &text) == 0);
	if (profile_csv_read("export.csv", &text, DOMAIN, &again, &error) == 0) {
		json_t *second = users_file_of(again);

		REQUIRE(json_equal(first, second));
		json_decref(second);
	} else {
		/* One user's MCPTT ID, by default its public identity, is another's. */
		REQUIRE(strstr(buf_text(&error), "is also in row"));
	}
	json_decref(again);
	json_decref(first);
	buf_free(&text);
	buf_free(&error);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct buf text = { 0 };
	struct buf error = { 0 };
	json_t *rows = NULL;
	int err;

	buf_add(&text, data, len);
	err = file_decode_or("users.csv", "windows-1252", &text, &error);
	if (!err)
		err = profile_csv_read("users.csv", &text, DOMAIN, &rows, &error);
	if (!err)
		export_and_import(rows);
	fuzz_require_explained(err, &error);
	json_decref(rows);
	buf_free(&text);
	return 0;
}
