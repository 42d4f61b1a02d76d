#include "lib/json/file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/text.h"
#include "lib/json/file_parts.h"
#include "lib/json/syntax.h"

#define GIB (UINT64_C(1) << 30)
#define CHUNK_BYTES 16384
#define UTF8_MARK "\xEF\xBB\xBF"

void error_start_line(struct buf *error)
{
	if (error->len > 0)
		buf_add_text(error, "\n");
}

/* Stops just beyond the limit. */
static int read_all(int fd, struct buf *bytes)
{
	char chunk[CHUNK_BYTES];
	ssize_t len;

	while (bytes->len <= FILE_LIMIT_GIB * GIB && (len = read(fd, chunk, sizeof(chunk))) != 0) {
		if (len < 0 && errno == EINTR)
			continue;
		if (len < 0)
			return errno;
		buf_add(bytes, chunk, (size_t)len);
		if (bytes->failed)
			return ENOMEM;
	}
	return 0;
}

int file_fail_reading(const char *path, int err, struct buf *error)
{
	error_start_line(error);
	if (err == ENOMEM)
		buf_printf(error, "%s: out of memory", path);
	else
		buf_printf(error, "%s: cannot read the file: %s", path, strerror(err));
	return err;
}

int file_check_size(const char *path, uint64_t bytes, unsigned limit_gib, struct buf *error)
{
	if (bytes <= limit_gib * GIB)
		return 0;
	error_start_line(error);
	buf_printf(error, "%s: the file is too large; the limit is %u GiB", path, limit_gib);
	return EFBIG;
}

int file_read(const char *path, struct buf *bytes, struct buf *error)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	struct stat status = { 0 };
	int err = fd < 0 || fstat(fd, &status) != 0 ? file_fail_reading(path, errno, error) : 0;

	if (!err)
		err = file_check_size(path, (uint64_t)status.st_size, FILE_LIMIT_GIB, error);
	if (!err && (err = read_all(fd, bytes)) != 0)
		file_fail_reading(path, err, error);
	if (!err)
		err = file_check_size(path, bytes->len, FILE_LIMIT_GIB, error);
	if (fd >= 0)
		close(fd);
	return err;
}

/* Without a mark, the zeros in the first character, which is ASCII, tell (RFC 4627 3). */
const char *file_wide_encoding(const struct buf *bytes)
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

struct file_place file_place_after(struct file_place place, const char *text, const char *end)
{
	for (const char *at = text; at < end; at++) {
		if (*at == '\n' || (*at == '\r' && at[1] != '\n'))
			place = (struct file_place){ place.line + 1, 1 };
		else if (((uint8_t)*at & 0xC0) != 0x80)
			place.column++;
	}
	return place;
}

void error_start_at(struct buf *error, const char *name, struct file_place place)
{
	error_start_line(error);
	buf_printf(error, "%s: line %zu, column %zu: ", name, place.line, place.column);
}

static void start_error_at(struct buf *error, const char *name, const char *text, const char *place)
{
	error_start_at(error, name, file_place_after(FILE_START, text, place));
}

int file_decode_part(const char *encoding, bool is_first, struct buf *bytes)
{
	int err = encoding ? convert(encoding, bytes) : 0;

	if (err && err != EILSEQ)
		return err;
	while (is_first && bytes->data &&
	       strncmp(buf_text(bytes), UTF8_MARK, strlen(UTF8_MARK)) == 0) {
		bytes->len -= strlen(UTF8_MARK);
		memmove(bytes->data, bytes->data + strlen(UTF8_MARK), bytes->len + 1);
	}

	size_t valid = valid_utf8_len(bytes);

	if (!bytes->data || valid == bytes->len)
		return err;
	explicit_bzero(bytes->data + valid, bytes->len - valid);
	bytes->len = valid;
	return EILSEQ;
}

int file_fail_decoding(const char *name, const char *encoding, int err, struct file_place place,
		       struct buf *error)
{
	if (err == ENOMEM)
		return file_fail_reading(name, err, error);
	if (err != EILSEQ) {
		error_start_line(error);
		buf_printf(error, "%s: cannot decode %s: %s", name, encoding, strerror(err));
		return err;
	}
	error_start_at(error, name, place);
	buf_printf(error, "this is not %s text; expected a file saved as UTF-8 or UTF-16",
		   encoding ? encoding : "UTF-8");
	return EINVAL;
}

int file_decode(const char *name, struct buf *bytes, struct buf *error)
{
	const char *encoding = file_wide_encoding(bytes);
	int err = file_decode_part(encoding, true, bytes);
	const char *text = buf_text(bytes);

	if (!err)
		return 0;
	return file_fail_decoding(name, encoding, err,
				  file_place_after(FILE_START, text, text + strlen(text)), error);
}

bool file_encoding_is_known(const char *encoding)
{
	struct buf nothing = { 0 };

	/* After a slash, iconv takes options, such as one to drop what it cannot read. */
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

int json_file_parse(const char *name, const struct buf *text, json_t **rootp, struct buf *error)
{
	const char *start = buf_text(text);
	json_error_t fault;
	int err = json_syntax_load(start, text->len, 0, rootp, &fault);

	if (err == EINVAL) {
		start_error_at(error, name, start, json_syntax_locate(start, &fault));
		json_syntax_explain(start, &fault, error);
	} else if (err) {
		file_fail_reading(name, err, error);
	}
	return err;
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
