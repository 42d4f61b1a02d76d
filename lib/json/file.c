#include "lib/json/file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/text.h"

#define MAX_FILE_BYTES ((size_t)1 << 30)
#define CHUNK_BYTES 16384
#define UTF8_MARK "\xEF\xBB\xBF"

void error_start_line(struct buf *error)
{
	if (error->len > 0)
		buf_add_text(error, "\n");
}

static int read_all(int fd, struct buf *bytes)
{
	char chunk[CHUNK_BYTES];
	ssize_t len;

	while ((len = read(fd, chunk, sizeof(chunk))) != 0) {
		if (len < 0 && errno == EINTR)
			continue;
		if (len < 0)
			return errno;
		buf_add(bytes, chunk, (size_t)len);
		if (bytes->failed)
			return ENOMEM;
		if (bytes->len > MAX_FILE_BYTES)
			return EFBIG;
	}
	return 0;
}

int file_read(const char *path, struct buf *bytes, struct buf *error)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	int err = fd < 0 ? errno : read_all(fd, bytes);

	if (fd >= 0)
		close(fd);
	if (err) {
		error_start_line(error);
		buf_printf(error, "%s: cannot read the file: %s", path, strerror(err));
	}
	return err;
}

/* Without a mark, the zeros in the first character, which is ASCII, tell (RFC 4627 3). */
static const char *wide_encoding(const struct buf *bytes)
{
	uint8_t b[4] = { 1, 1, 1, 1 };

	memcpy(b, buf_text(bytes), bytes->len < sizeof(b) ? bytes->len : sizeof(b));

	bool little_endian = (b[0] == 0xFF && b[1] == 0xFE) || (b[0] && !b[1]);
	bool big_endian = (b[0] == 0xFE && b[1] == 0xFF) || !b[0];

	if (little_endian)
		return !b[2] && !b[3] ? "UTF-32LE" : "UTF-16LE";
	if (big_endian)
		return !b[1] ? "UTF-32BE" : "UTF-16BE";
	return NULL;
}

/* On EILSEQ, `bytes` holds the text before the fault. */
static int convert(const char *encoding, struct buf *bytes)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	struct buf text = { 0 };
	char *in = bytes->data;
	size_t in_left = bytes->len;
	int err = 0;

	if ((intptr_t)converter == -1)
		return ENOTSUP;
	while (in_left > 0 && !err) {
		char chunk[CHUNK_BYTES];
		char *out = chunk;
		size_t room = sizeof(chunk);

		if (iconv(converter, &in, &in_left, &out, &room) == (size_t)-1 && errno != E2BIG)
			err = EILSEQ;
		buf_add(&text, chunk, sizeof(chunk) - room);
	}
	iconv_close(converter);
	buf_free(bytes);
	*bytes = text;
	return text.failed ? ENOMEM : err;
}

static size_t valid_utf8_len(const struct buf *text)
{
	size_t at = 0;

	while (text->data && at < text->len && text->data[at]) {
		size_t step = (uint8_t)text->data[at] < 0x80
				      ? 1
				      : text_utf8_char_len(text->data + at, text->len - at);

		if (step == 0)
			break;
		at += step;
	}
	return at;
}

static void start_error_at(struct buf *error, const char *name, const char *text, const char *place)
{
	unsigned line = 1;
	unsigned column = 1;

	for (const char *at = text; at < place; at++) {
		if (*at == '\n' || (*at == '\r' && at[1] != '\n')) {
			line++;
			column = 1;
		} else if (((uint8_t)*at & 0xC0) != 0x80) {
			column++;
		}
	}
	error_start_line(error);
	buf_printf(error, "%s: line %u, column %u: ", name, line, column);
}

int file_decode(const char *name, struct buf *bytes, struct buf *error)
{
	const char *encoding = wide_encoding(bytes);
	int err = encoding ? convert(encoding, bytes) : 0;

	if (err && err != EILSEQ) {
		error_start_line(error);
		buf_printf(error, "%s: cannot decode %s: %s", name, encoding, strerror(err));
		return err;
	}
	while (bytes->data && strncmp(buf_text(bytes), UTF8_MARK, strlen(UTF8_MARK)) == 0) {
		bytes->len -= strlen(UTF8_MARK);
		memmove(bytes->data, bytes->data + strlen(UTF8_MARK), bytes->len + 1);
	}

	size_t valid = valid_utf8_len(bytes);

	if (!err && valid == bytes->len)
		return 0;
	start_error_at(error, name, buf_text(bytes), buf_text(bytes) + valid);
	buf_printf(error, "this is not %s text; expected a file saved as UTF-8 or UTF-16",
		   encoding ? encoding : "UTF-8");
	return EINVAL;
}

bool file_encoding_is_known(const char *encoding)
{
	struct buf nothing = { 0 };

	/* After a slash, iconv takes orders such as to drop what it cannot read. */
	return *encoding && !strchr(encoding, '/') && convert(encoding, &nothing) == 0;
}

int file_decode_or(const char *name, const char *encoding, struct buf *bytes, struct buf *error)
{
	struct buf text = { 0 };
	struct buf ignored = { 0 };
	int err;

	buf_add(&text, buf_text(bytes), bytes->len);
	err = text.failed ? ENOMEM : file_decode(name, &text, &ignored);
	if (err == EINVAL)
		err = convert(encoding, bytes);
	buf_free(&text);
	buf_free(&ignored);
	if (!err)
		return file_decode(name, bytes, error);
	start_error_at(error, name, buf_text(bytes), buf_text(bytes) + bytes->len);
	buf_printf(error, "cannot decode this as %s: %s", encoding, strerror(err));
	return err;
}

static bool starts_with(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) == 0;
}

static const char *skip_space(const char *text)
{
	return text + strspn(text, " \t\r\n");
}

/* A habit from other formats or from a word processor, found outside any string. */
static const char *habit_at(const char *at)
{
	if (starts_with(at, "//") || starts_with(at, "/*") || *at == '#')
		return "JSON has no comments; expected a key or a value";
	if (*at == ',' && (*skip_space(at + 1) == '}' || *skip_space(at + 1) == ']'))
		return "trailing comma; expected another item after it, or no comma";
	if (*at == '\'')
		return "single quote; expected a double quote (\")";
	if (starts_with(at, "\u201C") || starts_with(at, "\u201D") || starts_with(at, "\u201E"))
		return "typographic quote; expected a plain double quote (\")";
	if (starts_with(at, "\u00A0"))
		return "no-break space; expected a plain space";
	return NULL;
}

/* The first habit that starts before *place, which then moves to it. */
static const char *find_habit(const char *text, const char **place)
{
	bool in_string = false;

	for (const char *at = text; *at && at <= *place; at++) {
		const char *habit = in_string ? NULL : habit_at(at);

		if (habit) {
			*place = at;
			return habit;
		}
		if (in_string && *at == '\\' && at[1])
			at++;
		else if (*at == '"')
			in_string = !in_string;
	}
	return NULL;
}

static void explain_fault(const json_error_t *fault, struct buf *error)
{
	const char *near = strstr(fault->text, " near ");
	int len = near ? (int)(near - fault->text) : (int)strlen(fault->text);

	if (json_error_code(fault) == json_error_duplicate_key)
		buf_printf(error, "duplicate key%s; expected each key once in an object",
			   near ? near + strlen(" near") : "");
	else if (json_error_code(fault) == json_error_premature_end_of_input)
		buf_add_text(error, "the file ends too early; expected the rest of a JSON object");
	else if (json_error_code(fault) == json_error_null_character ||
		 json_error_code(fault) == json_error_null_byte_in_key)
		buf_add_text(error, "\\u0000 in a text; expected no NUL character");
	else if (starts_with(fault->text, "'[' or '{' expected"))
		buf_add_text(error, "this is not JSON; expected the file to start with {");
	else if (starts_with(fault->text, "invalid escape"))
		buf_add_text(error, "invalid escape; expected a backslash to be written \\\\");
	else if (starts_with(fault->text, "'}' expected") ||
		 starts_with(fault->text, "']' expected"))
		buf_printf(error, "expected a comma or %.3s before this", fault->text);
	else if (starts_with(fault->text, "invalid token") ||
		 starts_with(fault->text, "unexpected token"))
		buf_add_text(error, "expected a text in double quotes, a number, true, false, "
				    "a list or an object");
	else if (starts_with(fault->text, "unexpected newline") ||
		 starts_with(fault->text, "control character"))
		buf_add_text(error, "line break or tab in a text; expected a closing quote first");
	else
		buf_printf(error, "not valid JSON: %.*s", len, fault->text);
}

int json_file_parse(const char *name, const struct buf *text, json_t **rootp, struct buf *error)
{
	const char *start = buf_text(text);
	json_error_t fault;
	json_t *root = json_loadb(start, text->len, JSON_REJECT_DUPLICATES, &fault);

	if (root) {
		*rootp = root;
		return 0;
	}

	const char *place = start + (fault.position > 0 ? fault.position - 1 : 0);
	const char *habit = find_habit(start, &place);

	start_error_at(error, name, start, place);
	if (habit)
		buf_add_text(error, habit);
	else if (!*skip_space(start))
		buf_add_text(error, "the file is empty; expected a JSON object");
	else
		explain_fault(&fault, error);
	return json_error_code(&fault) == json_error_out_of_memory ? ENOMEM : EINVAL;
}

int json_file_load(const char *path, json_t **rootp, struct buf *error)
{
	struct buf text = { 0 };
	int err = file_read(path, &text, error);

	if (!err)
		err = file_decode(path, &text, error);
	if (!err)
		err = json_file_parse(path, &text, rootp, error);
	buf_free(&text);
	return err;
}
