#include "tools/ctl/import.h"

#include <errno.h>
#include <string.h>
#include <strings.h>

#include "lib/control/socket.h"
#include "lib/group/csv.h"
#include "lib/group/xml.h"
#include "lib/json/file.h"
#include "lib/profile/csv.h"
#include "lib/profile/xml.h"
#include "tools/ctl/print.h"
#include "tools/ctl/values.h"

struct import_request {
	struct ctl *ctl;
	bool of_groups;
	json_t *documents;
	char domain[URI_SIZE]; /* empty until a spreadsheet needs it */
};

/* Takes the content, which is NULL after a fault. */
static bool add_document(struct import_request *import, const char *name, const char *kind,
			 json_t *content)
{
	json_t *document = json_pack("{s:o, s:o}", "name", control_text(name), kind, content);

	return json_array_append_new(import->documents, document) == 0;
}

static void print_notes(const char *name, const char *prefix, const struct text_list *notes)
{
	struct buf text = { 0 };

	for (size_t i = 0; i < notes->count; i++)
		buf_printf(&text, "%s: %s%s\n", name, prefix, notes->items[i]);
	print_lines(stderr, buf_text(&text));
	buf_free(&text);
}

static bool add_user_xml(struct import_request *import, const char *name, const struct buf *bytes)
{
	struct ctl *ctl = import->ctl;
	struct text_list unused = { 0 };
	json_t *profile = NULL;
	int err = ctl->options & OPTION_MERGE
			  ? profile_xml_read_given(name, bytes, &profile, &unused, &ctl->error)
			  : profile_xml_read(name, bytes, &profile, &unused, &ctl->error);

	if (!err)
		print_notes(name, "not used: ", &unused);
	text_list_free(&unused);
	return add_document(import, name, "profile", profile);
}

static bool add_group_xml(struct import_request *import, const char *name, const struct buf *bytes)
{
	struct ctl *ctl = import->ctl;
	struct text_list notes = { 0 };
	json_t *groups = NULL;
	bool added = group_xml_read(name, bytes, ctl->options & OPTION_MERGE, &groups, &notes,
				    &ctl->error) == 0;

	if (added)
		print_notes(name, "", &notes);
	for (size_t i = 0; added && i < json_array_size(groups); i++)
		added = add_document(import, name, "group", json_incref(json_array_get(groups, i)));
	text_list_free(&notes);
	json_decref(groups);
	return added;
}

static bool add_json(struct import_request *import, const char *name, const struct buf *text)
{
	json_t *root = NULL;

	json_file_parse(name, text, &root, &import->ctl->error);
	return add_document(import, name, import->of_groups ? "groups_file" : "users_file", root);
}

/* Each user or group is a document, so that what the server says of it names the row. */
static bool add_csv(struct import_request *import, const char *name, const struct buf *text)
{
	const char *kind = import->of_groups ? "group" : "profile";
	json_t *rows = NULL;
	bool added = (*import->domain ||
		      values_ask_domain(import->ctl, import->domain) == EXIT_SUCCESS) &&
		     (import->of_groups ? group_csv_read : profile_csv_read)(
			     name, text, import->domain, &rows, &import->ctl->error) == 0;

	for (size_t i = 0; added && i < json_array_size(rows); i++) {
		json_t *row = json_array_get(rows, i);
		struct buf place = { 0 };

		buf_printf(&place, "%s: row %" JSON_INTEGER_FORMAT, name,
			   json_integer_value(json_object_get(row, "row")));
		added = add_document(import, buf_text(&place), kind,
				     json_incref(json_object_get(row, kind)));
		buf_free(&place);
	}
	json_decref(rows);
	return added;
}

/* A code page cannot be told from the bytes, so it is used only when named, and after Unicode. */
static bool decode(struct ctl *ctl, const char *name, struct buf *bytes)
{
	if (ctl->encoding)
		return file_decode_or(name, ctl->encoding, bytes, &ctl->error) == 0;

	int err = file_decode(name, bytes, &ctl->error);

	if (err == EINVAL)
		buf_add_text(&ctl->error, ", or its code page named, like --encoding windows-1252");
	return err == 0;
}

/* A ZIP archive (xlsx, ods), or a compound file (xls). */
static bool is_workbook(const struct buf *bytes)
{
	return strncmp(buf_text(bytes), "PK\x03\x04", 4) == 0 ||
	       strncmp(buf_text(bytes), "\xD0\xCF\x11\xE0", 4) == 0;
}

static bool has_extension(const char *name, const char *extension)
{
	const char *dot = strrchr(name, '.');

	return dot && strcasecmp(dot + 1, extension) == 0;
}

/* Also what was meant as JSON, and is empty or starts with a comment. */
static bool is_json(const char *name, const struct buf *text)
{
	const char *start = buf_text(text) + strspn(buf_text(text), " \t\r\n");

	return has_extension(name, "json") || !*start || strchr("{[/", *start);
}

/* The name counts first where it can, since a title above the headings may start with anything. */
static bool add_content(struct import_request *import, const char *name, struct buf *bytes)
{
	bool is_named_csv = has_extension(name, "csv") || has_extension(name, "tsv");

	if (is_workbook(bytes)) {
		ctl_fail(import->ctl, EXIT_FAILURE,
			 "%s: this is a workbook; expected one sheet of it, saved as CSV", name);
		return false;
	}
	if (!is_named_csv && profile_is_xml(bytes))
		return (import->of_groups ? add_group_xml : add_user_xml)(import, name, bytes);
	if (!decode(import->ctl, name, bytes))
		return false;
	if (!is_named_csv && is_json(name, bytes))
		return add_json(import, name, bytes);
	return add_csv(import, name, bytes);
}

static bool add_file(struct import_request *import, const char *path)
{
	const char *name = strcmp(path, "-") == 0 ? "/dev/stdin" : path;
	struct buf bytes = { 0 };
	bool added = file_read(name, &bytes, &import->ctl->error) == 0 &&
		     add_content(import, name, &bytes);

	buf_free(&bytes);
	return added;
}

static int prepare(struct ctl *ctl, bool of_groups, json_t *request)
{
	struct import_request import = { .ctl = ctl, .of_groups = of_groups };
	int status = EXIT_SUCCESS;

	if (ctl->encoding && !file_encoding_is_known(ctl->encoding))
		return ctl_fail(
			ctl, EXIT_USAGE,
			"--encoding %s: expected a name like windows-1252; iconv --list has all",
			ctl->encoding);
	import.documents = json_array();
	for (size_t i = 0; i < ctl->argument_count; i++) {
		if (!add_file(&import, ctl->arguments[i]))
			status = EXIT_FAILURE;
	}
	return json_object_set_new(request, "documents", import.documents) ? EXIT_FAILURE : status;
}

int import_prepare_users(struct ctl *ctl, json_t *request)
{
	return prepare(ctl, false, request);
}

int import_prepare_groups(struct ctl *ctl, json_t *request)
{
	return prepare(ctl, true, request);
}

/* The last document of the user whose MCPTT ID starts the line. */
static const char *source_of(const char *line, const json_t *documents)
{
	for (size_t i = json_array_size(documents); i-- > 0;) {
		json_t *document = json_array_get(documents, i);
		const char *id = json_string_value(
			json_object_get(json_object_get(document, "profile"), "mcptt_id"));

		if (id && strncmp(line, id, strlen(id)) == 0 &&
		    strncmp(line + strlen(id), ": ", 2) == 0)
			return json_string_value(json_object_get(document, "name"));
	}
	return NULL;
}

void import_locate_refusal(struct ctl *ctl, const json_t *request)
{
	struct buf located = { 0 };

	for (const char *line = buf_text(&ctl->error); *line;) {
		const char *source = source_of(line, json_object_get(request, "documents"));
		size_t len = strcspn(line, "\n");

		len += line[len] == '\n';
		if (source)
			buf_printf(&located, "%s: ", source);
		buf_add(&located, line, len);
		line += len;
	}
	buf_free(&ctl->error);
	ctl->error = located;
}
