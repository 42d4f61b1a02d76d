/*
 * Scripts read these streams, so each keeps its shape: an edit and a reload write only the counts
 * to standard output, and so does an import that only adds, apart from its warnings.
 */
#include "tools/ctl/changes.h"

#include <stdio.h>

#include "lib/base/text.h"
#include "lib/profile/diff.h"
#include "tools/ctl/print.h"

#define MAX_SHOWN 20

static long long count_of(json_t *report, const char *key)
{
	return json_integer_value(json_object_get(report, key));
}

static bool is_dry_run(json_t *report)
{
	return json_is_true(json_object_get(report, "dry_run"));
}

static bool is_of_groups(json_t *report)
{
	return json_object_get(report, "added_groups") != NULL;
}

static void add_entry(struct buf *text, const char *action, const char *id_key, json_t *entry)
{
	json_t *changes = json_object_get(entry, "changes");

	buf_printf(text, "%-7s %s\n", action,
		   json_string_value(changes ? json_object_get(entry, id_key) : entry));
	for (size_t i = 0; i < json_array_size(changes); i++) {
		buf_add_text(text, "          ");
		profile_change_describe(json_array_get(changes, i), text);
		buf_add_text(text, "\n");
	}
}

/* `action` is also the key of their count. Returns whether some were left out. */
static bool add_entries(struct buf *text, json_t *report, const char *action)
{
	bool of_groups = is_of_groups(report);
	char key[32];

	text_format(key, sizeof(key), "%s_%s", action, of_groups ? "groups" : "users");

	json_t *entries = json_object_get(report, key);
	long long left_out = entries ? count_of(report, action) - MAX_SHOWN : 0;

	for (size_t i = 0; i < json_array_size(entries) && i < MAX_SHOWN; i++)
		add_entry(text, action, of_groups ? "group_id" : "mcptt_id",
			  json_array_get(entries, i));
	if (left_out > 0)
		buf_printf(text, "%-7s %lld more\n", action, left_out);
	return left_out > 0;
}

static void add_changed_keys(struct buf *text, json_t *report)
{
	const char *key;
	json_t *count;

	json_object_foreach (json_object_get(report, "changed_keys"), key, count)
		buf_printf(text, "in all, %s changes for %lld of them\n", key,
			   (long long)json_integer_value(count));
}

static void print_entries(FILE *out, json_t *report)
{
	struct buf text = { 0 };

	add_entries(&text, report, "added");
	if (add_entries(&text, report, "changed"))
		add_changed_keys(&text, report);
	add_entries(&text, report, "deleted");
	print_lines(out, buf_text(&text));
	buf_free(&text);
}

static void print_warnings(FILE *out, json_t *report)
{
	json_t *warnings = json_object_get(report, "warnings");
	struct buf text = { 0 };

	for (size_t i = 0; i < json_array_size(warnings); i++)
		buf_printf(&text, "warning: %s\n", json_string_value(json_array_get(warnings, i)));
	print_lines(out, buf_text(&text));
	buf_free(&text);
}

static void print_counts(json_t *report)
{
	printf("%s: %lld added, %lld changed, %lld deleted.\n",
	       is_of_groups(report) ? "Groups" : "Users", count_of(report, "added"),
	       count_of(report, "changed"), count_of(report, "deleted"));
}

static void print_outcome(json_t *report)
{
	if (count_of(report, "calls_ended") > 0)
		printf("Calls ended: %lld.\n", count_of(report, "calls_ended"));
	if (is_dry_run(report))
		puts("This was a dry run: nothing was changed.");
}

void changes_print_edit(json_t *report)
{
	print_warnings(stderr, report);
	print_counts(report);
	print_outcome(report);
}

void changes_print_import(json_t *report)
{
	bool only_adds = !is_dry_run(report) && count_of(report, "changed") == 0;

	print_entries(only_adds ? stderr : stdout, report);
	print_warnings(stdout, report);
	print_counts(report);
	print_outcome(report);
}

void changes_print_reload(json_t *result)
{
	json_t *report = json_object_get(result, "users");
	json_t *groups = json_object_get(result, "groups");
	json_t *keys = json_object_get(result, "needs_restart");
	FILE *details = is_dry_run(report) ? stdout : stderr;

	print_entries(details, report);
	print_entries(details, groups);
	print_warnings(details, report);
	print_warnings(details, groups);
	if (!is_dry_run(report))
		printf("Reloaded. ");
	print_counts(report);
	if (groups)
		print_counts(groups);
	print_outcome(report);
	for (size_t i = 0; i < json_array_size(keys); i++)
		printf("%s needs a restart, and keeps its old value until then.\n",
		       json_string_value(json_array_get(keys, i)));
}
