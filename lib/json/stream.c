/*
 * Only the punctuation around the items is read here; jansson parses each key and item. Wherever
 * that cannot go on, at a fault or at the end, jansson gets the text without the items that were
 * consumed. So it alone judges the syntax, as it would have judged the whole file.
 */
#include "lib/json/stream.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "lib/json/file_parts.h"
#include "lib/json/syntax.h"

#define BLOCK_BYTES 16384
#define MAX_VALUE_MIB 128
#define MAX_CHARACTER_BYTES 4

struct json_stream {
	const char *path;
	FILE *file;
	struct buf held; /* the bytes of a pipe */
};

/* One reading of the file. */
struct stream_pass {
	struct json_stream *stream;
	json_stream_visitor *visit;
	void *argument;
	struct buf *error;
	int err;

	const char *encoding;
	uint64_t bytes_read;
	bool at_end;

	struct buf outline;      /* the text that was consumed, less the later items of each list */
	struct buf window;       /* text that was decoded, */
	size_t consumed;         /* of which this much is consumed, */
	size_t ahead;            /* and this much more has been looked at */
	struct file_place place; /* of the first character that is not consumed */
};

int json_stream_open(struct json_stream **streamp, const char *path, struct buf *error)
{
	struct json_stream *stream = calloc(1, sizeof(*stream));
	struct stat status;
	int err;

	if (!stream)
		return file_fail_reading(path, ENOMEM, error);
	stream->path = path;
	if (stat(path, &status) != 0)
		err = file_fail_reading(path, errno, error);
	else if (S_ISREG(status.st_mode))
		err = file_check_size(path, (uint64_t)status.st_size, JSON_STREAM_LIMIT_GIB, error);
	else
		err = file_read(path, &stream->held, error);
	if (!err) {
		stream->file = S_ISREG(status.st_mode)
				       ? fopen(path, "rbe")
				       : fmemopen(stream->held.data, stream->held.len, "r");
		if (!stream->file)
			err = file_fail_reading(path, errno, error);
	}
	if (err)
		json_stream_close(stream);
	else
		*streamp = stream;
	return err;
}

void json_stream_close(struct json_stream *stream)
{
	if (!stream)
		return;
	if (stream->file)
		(void)fclose(stream->file);
	buf_free(&stream->held);
	free(stream);
}

static const char *unconsumed(const struct stream_pass *pass)
{
	return buf_text(&pass->window) + pass->consumed;
}

static size_t unconsumed_len(const struct stream_pass *pass)
{
	return pass->window.len - pass->consumed;
}

static void fail_reading(struct stream_pass *pass, int err)
{
	if (!pass->err)
		pass->err = file_fail_reading(pass->stream->path, err, pass->error);
}

/* How many bytes the last character of a full block lacks. */
static size_t bytes_lacking(const char *encoding, const uint8_t block[BLOCK_BYTES])
{
	if (encoding && strncmp(encoding, "UTF-16", strlen("UTF-16")) == 0) {
		uint8_t high = block[BLOCK_BYTES - (strstr(encoding, "LE") ? 1 : 2)];

		return (high & 0xFC) == 0xD8 ? 2 : 0; /* the first of two surrogates */
	}
	for (size_t has = 1; !encoding && has < MAX_CHARACTER_BYTES; has++) {
		uint8_t byte = block[BLOCK_BYTES - has];
		size_t needs = 1U + (byte >= 0xC0) + (byte >= 0xE0) + (byte >= 0xF0);

		if ((byte & 0xC0) != 0x80)
			return needs > has ? needs - has : 0;
	}
	return 0;
}

static void read_block(struct stream_pass *pass, struct buf *bytes)
{
	FILE *file = pass->stream->file;
	uint8_t block[BLOCK_BYTES];
	size_t len = fread(block, 1, sizeof(block), file);

	buf_add(bytes, block, len);
	if (pass->bytes_read == 0)
		pass->encoding = file_wide_encoding(bytes);
	pass->at_end = len < sizeof(block);
	if (!pass->at_end)
		buf_add(bytes, block, fread(block, 1, bytes_lacking(pass->encoding, block), file));
	pass->bytes_read += bytes->len;
	if (ferror(file) || bytes->failed)
		fail_reading(pass, bytes->failed ? ENOMEM : errno);
	else
		pass->err = file_check_size(pass->stream->path, pass->bytes_read,
					    JSON_STREAM_LIMIT_GIB, pass->error);
	explicit_bzero(block, sizeof(block));
}

static void decode_block(struct stream_pass *pass)
{
	bool is_first = pass->bytes_read == 0;
	struct buf bytes = { 0 };
	int err;

	read_block(pass, &bytes);
	err = pass->err ? 0 : file_decode_part(pass->encoding, is_first, &bytes);
	buf_add(&pass->window, bytes.data, bytes.len);
	buf_free(&bytes);
	if (pass->window.failed) {
		fail_reading(pass, ENOMEM);
	} else if (err) {
		const char *text = unconsumed(pass);
		struct file_place end = file_place_after(pass->place, text, text + strlen(text));

		pass->err = file_fail_decoding(pass->stream->path, pass->encoding, err, end,
					       pass->error);
	}
}

/* Doubles the unconsumed text, so that a long value takes few tries. False at the end. */
static bool read_more(struct stream_pass *pass)
{
	size_t had = unconsumed_len(pass);
	struct buf rest = { 0 };

	if (pass->err || pass->at_end)
		return false;
	if (had > (size_t)MAX_VALUE_MIB << 20) {
		error_start_at(pass->error, pass->stream->path, pass->place);
		buf_printf(pass->error, "the next value is too long; the limit is %d MiB",
			   MAX_VALUE_MIB);
		pass->err = EFBIG;
		return false;
	}
	buf_add(&rest, unconsumed(pass), had);
	buf_free(&pass->window);
	pass->window = rest;
	pass->consumed = 0;
	do
		decode_block(pass);
	while (!pass->err && !pass->at_end && pass->window.len < 2 * had);
	return !pass->err;
}

/* Looks past white space, and at the character after it if that is the one expected. */
static bool take_sign(struct stream_pass *pass, char sign)
{
	while (!pass->err) {
		pass->ahead += strspn(unconsumed(pass) + pass->ahead, " \t\r\n");
		if (pass->ahead < unconsumed_len(pass) || !read_more(pass))
			break;
	}
	if (pass->err || unconsumed(pass)[pass->ahead] != sign)
		return false;
	pass->ahead++;
	return true;
}

/* Whether jansson stopped so near the end of the text that more of it could change its verdict. */
static bool is_undecided(const json_error_t *stop, size_t len)
{
	return (size_t)stop->position + MAX_CHARACTER_BYTES >= len;
}

static json_t *take_value(struct stream_pass *pass)
{
	while (!pass->err) {
		size_t len = unconsumed_len(pass) - pass->ahead;
		json_error_t stop;
		json_t *value;

		if (json_syntax_load(unconsumed(pass) + pass->ahead, len,
				     JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK, &value,
				     &stop) == ENOMEM) {
			fail_reading(pass, ENOMEM);
		} else if (pass->at_end || !is_undecided(&stop, len)) {
			pass->ahead += value ? (size_t)stop.position : 0;
			return value;
		}
		json_decref(value);
		read_more(pass);
	}
	return NULL;
}

static void consume_taken(struct stream_pass *pass, bool into_outline)
{
	const char *text = unconsumed(pass);

	if (into_outline)
		buf_add(&pass->outline, text, pass->ahead);
	pass->place = file_place_after(pass->place, text, text + pass->ahead);
	pass->consumed += pass->ahead;
	pass->ahead = 0;
}

static bool visit_value(struct stream_pass *pass, const char *key, size_t index)
{
	json_t *value = take_value(pass);

	if (!value)
		return false;
	consume_taken(pass, index == 0 || index == JSON_STREAM_WHOLE);
	if (key)
		pass->err = pass->visit(pass->argument, key, index, value);
	json_decref(value);
	return !pass->err;
}

/* From just after its opening bracket. With no key, the items are only consumed. */
static bool visit_list(struct stream_pass *pass, const char *key)
{
	for (size_t index = 0; !take_sign(pass, ']'); index++) {
		if ((index > 0 && !take_sign(pass, ',')) || !visit_value(pass, key, index))
			return false;
	}
	consume_taken(pass, true);
	return true;
}

static bool visit_member(struct stream_pass *pass, json_t *seen)
{
	json_t *name = take_value(pass);
	const char *key = json_string_value(name);
	bool is_passed = key && !json_object_get(seen, key) && take_sign(pass, ':');

	if (is_passed && json_object_set_new(seen, key, json_null()) != 0)
		fail_reading(pass, ENOMEM);
	if (is_passed)
		is_passed = take_sign(pass, '[') ? visit_list(pass, key)
						 : visit_value(pass, key, JSON_STREAM_WHOLE);
	json_decref(name);
	return is_passed;
}

/* Returns whether it got to the document's last bracket. */
static bool visit_document(struct stream_pass *pass)
{
	json_t *seen = json_object();
	bool is_going;

	if (take_sign(pass, '[')) {
		is_going = visit_list(pass, NULL);
	} else {
		is_going = take_sign(pass, '{');
		for (bool is_first = true; is_going && !take_sign(pass, '}'); is_first = false)
			is_going = (is_first || take_sign(pass, ',')) && visit_member(pass, seen);
	}
	json_decref(seen);
	return is_going;
}

static void fail_syntax(struct stream_pass *pass, const char *text, const json_error_t *fault)
{
	const char *rest = text + pass->outline.len;
	const char *at = json_syntax_locate(text, fault);
	struct file_place place = file_place_after(pass->place, rest, at);

	if (at < rest) /* a file that ends just after a value is faulted at its last character */
		place.column--;
	error_start_at(pass->error, pass->stream->path, place);
	json_syntax_explain(text, fault, pass->error);
	pass->err = EINVAL;
}

/* Parses the outline with the rest of the file, or with as much of it as shows a fault. */
static json_t *parse_rest(struct stream_pass *pass)
{
	json_t *root = NULL;

	while (!pass->err && !root) {
		struct buf text = { 0 };
		json_error_t stop;
		int err = ENOMEM;

		buf_add(&text, pass->outline.data, pass->outline.len);
		buf_add(&text, unconsumed(pass), unconsumed_len(pass));
		if (!text.failed && !pass->outline.failed)
			err = json_syntax_load(text.data, text.len, 0, &root, &stop);
		if (err == ENOMEM) {
			fail_reading(pass, err);
		} else if (!pass->at_end && is_undecided(&stop, text.len)) {
			json_decref(root);
			root = NULL;
			read_more(pass);
		} else if (err) {
			fail_syntax(pass, text.data, &stop);
		}
		buf_free(&text);
	}
	return root;
}

int json_stream_read(struct json_stream *stream, json_stream_visitor *visit, void *argument,
		     json_t **outlinep, struct buf *error)
{
	struct stream_pass pass = { stream, visit, argument, error, .place = FILE_START };

	if (fseek(stream->file, 0, SEEK_SET) != 0)
		fail_reading(&pass, errno);

	bool is_whole = visit_document(&pass);
	json_t *outline = parse_rest(&pass);

	/* Nothing else stops the visits short in a sound file, and no item may go missing. */
	if (!is_whole)
		fail_reading(&pass, ENOMEM);
	if (!pass.err && outlinep)
		*outlinep = json_incref(outline);
	json_decref(outline);
	buf_free(&pass.outline);
	buf_free(&pass.window);
	return pass.err;
}
