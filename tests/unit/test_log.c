/* The log: the text of a line, rate limits, and a reader that does not read. */
#include <fcntl.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmocka.h>
#include <jansson.h>

#include "lib/base/log_line.h"
#include "lib/base/text.h"

#define TIME "1970-01-01T00:00:01.500Z"
#define JOURNALD_LINE_MAX (48 * 1024)

static struct buf line_with(enum log_format format, const char *text)
{
	struct buf line = { 0 };

	log_line_format(&line, format, 1500, LEVEL_INFO, "e", LOG_FIELDS(LOG_TEXT("k", text)));
	return line;
}

static size_t occurrences(const struct buf *text, const char *part)
{
	const char *end = text->data + text->len;
	size_t count = 0;

	for (const char *at = text->data; at && (at = memmem(at, end - at, part, strlen(part)));
	     at++)
		count++;
	return count;
}

static void both_formats_carry_the_same_fields(UNUSED void **state)
{
	static const char *const expected[] = {
		"time=" TIME " level=warning event=e a=sip:x@y n=-7 b=true\n",
		"{\"time\":\"" TIME "\",\"level\":\"warning\",\"event\":\"e\",\"a\":\"sip:x@y\","
		"\"n\":-7,\"b\":true}\n"
	};

	for (enum log_format format = LOG_FORMAT_TEXT; format <= LOG_FORMAT_JSON; format++) {
		struct buf line = { 0 };

		log_line_format(&line, format, 1500, LEVEL_WARNING, "e",
				LOG_FIELDS(LOG_TEXT("a", "sip:x@y"), LOG_TEXT("absent", NULL),
					   LOG_TEXT("empty", ""), LOG_INT("n", -7),
					   LOG_BOOL("b", true)));
		assert_string_equal(buf_text(&line), expected[format]);
		buf_free(&line);
	}
}

static void a_value_cannot_end_its_field_or_its_line(UNUSED void **state)
{
	static const char *const cases[][2] = {
		{ "a b", "\"a b\"\n" },
		{ "a=b", "\"a=b\"\n" },
		{ "\" x=\"", "\"\\\" x=\\\"\"\n" },
		{ "a\\", "\"a\\\\\"\n" },
		{ "\r\n<3>", "\"\\r\\n<3>\"\n" },
		{ "\x1b[2J\x7f", "\"\\u001b[2J\\u007f\"\n" },
		{ "\xc2\x85\xe2\x80\xa8\xe2\x80\xa9", "\"\\u0085\\u2028\\u2029\"\n" },
		{ "\xe2\x80\xae\xe2\x80\xac\xe2\x81\xa7\xe2\x81\xa9",
		  "\"\\u202e\\u202c\\u2067\\u2069\"\n" },
		{ "\xff\xc0\x8a", "\"\\ufffd\\ufffd\\ufffd\"\n" },
		{ "Zo\u00eb \u5c71", "\"Zo\u00eb \u5c71\"\n" },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		struct buf line = line_with(LOG_FORMAT_TEXT, cases[i][0]);

		assert_string_equal(strstr(buf_text(&line), " k=") + 3, cases[i][1]);
		buf_free(&line);
	}
}

static void any_two_bytes_give_one_line_of_json(UNUSED void **state)
{
	for (unsigned pair = 0x100; pair <= 0xffff; pair++) {
		char text[] = { (char)(pair >> 8), (char)pair, '\0' };
		struct buf line = line_with(LOG_FORMAT_JSON, text);
		json_t *json = json_loads(buf_text(&line), 0, NULL);
		json_t *valid = json_string(text);

		assert_int_equal(json_object_size(json), 4);
		assert_int_equal(occurrences(&line, "\n"), 1);
		assert_true(!valid || json_equal(valid, json_object_get(json, "k")));
		json_decref(valid);
		json_decref(json);
		buf_free(&line);
	}
}

static void long_values_are_cut_before_journald_would_split_the_line(UNUSED void **state)
{
	static const char *const units[] = { "a", "\x01", "\"", "\u5c71" };

	for (size_t i = 0; i < 2 * ARRAY_LEN(units); i++) {
		enum log_format format = i % 2;
		struct log_field fields[20];
		struct buf text = { 0 };
		struct buf line = { 0 };

		while (text.len < 2 * LOG_VALUE_MAX)
			buf_add_text(&text, units[i / 2]);
		for (size_t field = 0; field < ARRAY_LEN(fields); field++)
			fields[field] = LOG_TEXT("k", buf_text(&text));
		log_line_format(&line, format, 0, LEVEL_INFO, "e", fields, ARRAY_LEN(fields));
		assert_in_range(line.len, LOG_VALUE_MAX, JOURNALD_LINE_MAX - 1);
		assert_int_equal(occurrences(&line, "..."), ARRAY_LEN(fields));
		assert_int_equal(occurrences(&line, "ufffd"), 0);

		json_t *json = json_loads(buf_text(&line), 0, NULL);

		assert_true(json || format == LOG_FORMAT_TEXT);
		json_decref(json);
		buf_free(&text);
		buf_free(&line);
	}
}

/* Standard error is a pipe, which nobody reads until finish_capture. */
struct capture {
	int saved_stderr;
	int read_end;
	struct buf text;
};

static struct capture start_capture(void)
{
	int ends[2];

	assert_int_equal(pipe(ends), 0);

	struct capture capture = { .saved_stderr = dup(STDERR_FILENO), .read_end = ends[0] };

	dup2(ends[1], STDERR_FILENO);
	close(ends[1]);
	return capture;
}

static void *read_pipe(void *argument)
{
	struct capture *capture = argument;
	char chunk[65536];

	for (ssize_t len; (len = read(capture->read_end, chunk, sizeof(chunk))) > 0;)
		buf_add(&capture->text, chunk, (size_t)len);
	return NULL;
}

static void finish_capture(struct capture *capture)
{
	pthread_t reader;

	pthread_create(&reader, NULL, read_pipe, capture);
	log_stop();
	dup2(capture->saved_stderr, STDERR_FILENO);
	pthread_join(reader, NULL);
	close(capture->saved_stderr);
	close(capture->read_end);
}

static unsigned long sum_of_counts(const struct buf *text)
{
	unsigned long sum = 0;

	for (const char *at = buf_text(text); (at = strstr(at, " count=")); at++)
		sum += strtoul(at + strlen(" count="), NULL, 10);
	return sum;
}

static void a_level_hides_all_but_traced_lines(UNUSED void **state)
{
	struct capture capture = start_capture();

	log_set_level(LEVEL_NOTICE);
	log_event(LEVEL_INFO, "hidden", LOG_INT("n", 1));
	log_limited(LEVEL_INFO, "hidden", LOG_INT("n", 1));
	log_event(LEVEL_NOTICE, "shown", LOG_INT("n", 1));
	log_event_for(true, LEVEL_DEBUG, "shown", LOG_INT("n", 1));
	log_set_level(LEVEL_INFO);
	finish_capture(&capture);
	assert_int_equal(occurrences(&capture.text, "\n"), 2);
	assert_int_equal(occurrences(&capture.text, "event=shown"), 2);
	buf_free(&capture.text);
}

static void a_flood_is_cut_short_and_counted(UNUSED void **state)
{
	struct capture capture = start_capture();

	log_start();
	for (int i = 0; i < 1000; i++)
		log_limited(LEVEL_INFO, "flood", LOG_INT("n", i));
	log_limited(LEVEL_INFO, "other", LOG_INT("n", 0));
	finish_capture(&capture);

	size_t written = occurrences(&capture.text, " event=flood");

	assert_in_range(written, LOG_LIMIT_PER_S, 5 * LOG_LIMIT_PER_S);
	assert_int_equal(written + sum_of_counts(&capture.text), 1000);
	assert_true(occurrences(&capture.text, "log_suppressed suppressed_event=flood") > 0);
	assert_int_equal(occurrences(&capture.text, " event=other"), 1);
	buf_free(&capture.text);
}

/* More than the pipe, the writer and the backlog hold together. */
#define FILLING_LINES 1200

static void fill_log(void)
{
	static char long_text[8000];

	memset(long_text, 'x', sizeof(long_text) - 1);
	for (int i = 0; i < FILLING_LINES; i++)
		log_event(LEVEL_INFO, "filling", LOG_TEXT("text", long_text));
}

static void a_blocked_reader_loses_counted_lines_but_no_warning(UNUSED void **state)
{
	uint64_t before = log_lines_dropped();
	struct capture capture = start_capture();

	log_start();
	fill_log();
	log_event(LEVEL_WARNING, "emergency", LOG_INT("n", 1));

	uint64_t dropped = log_lines_dropped() - before;

	finish_capture(&capture);
	assert_true(dropped > 0);
	assert_int_equal(sum_of_counts(&capture.text), dropped);
	assert_int_equal(occurrences(&capture.text, "event=filling") + dropped, FILLING_LINES);
	assert_int_equal(occurrences(&capture.text, "event=emergency"), 1);
	buf_free(&capture.text);
}

static void lines_that_cannot_be_written_are_counted(UNUSED void **state)
{
	uint64_t before = log_lines_dropped();
	struct capture capture = start_capture();
	int full = open("/dev/full", O_WRONLY | O_CLOEXEC);

	dup2(full, STDERR_FILENO);
	close(full);
	log_start();
	for (int i = 0; i < 3; i++)
		log_event(LEVEL_INFO, "lost", LOG_INT("n", i));
	finish_capture(&capture);
	assert_int_equal(log_lines_dropped() - before, 3);
}

static void only_the_journals_own_stream_gets_priorities(UNUSED void **state)
{
	static const char *const prefixes[] = { "<7>time=", "<6>time=", "<5>time=", "<4>time=",
						"<3>time=" };

	for (int is_journal = 1; is_journal >= 0; is_journal--) {
		struct capture capture = start_capture();
		struct stat stream;
		char name[48];

		fstat(STDERR_FILENO, &stream);
		text_format(name, sizeof(name), "%ju:%ju", (uintmax_t)stream.st_dev,
			    (uintmax_t)stream.st_ino + !is_journal);
		setenv("JOURNAL_STREAM", name, 1);
		log_start();
		for (enum log_level level = LEVEL_DEBUG; level <= LEVEL_ERROR; level++)
			log_event_for(true, level, "e", LOG_INT("n", 1));
		finish_capture(&capture);
		unsetenv("JOURNAL_STREAM");

		const char *line = buf_text(&capture.text);

		for (size_t i = 0; i < ARRAY_LEN(prefixes); i++, line = strchr(line, '\n') + 1)
			assert_memory_equal(line, is_journal ? prefixes[i] : "time=", 5);
		buf_free(&capture.text);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(both_formats_carry_the_same_fields),
		cmocka_unit_test(a_value_cannot_end_its_field_or_its_line),
		cmocka_unit_test(any_two_bytes_give_one_line_of_json),
		cmocka_unit_test(long_values_are_cut_before_journald_would_split_the_line),
		cmocka_unit_test(a_level_hides_all_but_traced_lines),
		cmocka_unit_test(a_flood_is_cut_short_and_counted),
		cmocka_unit_test(a_blocked_reader_loses_counted_lines_but_no_warning),
		cmocka_unit_test(lines_that_cannot_be_written_are_counted),
		cmocka_unit_test(only_the_journals_own_stream_gets_priorities),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
