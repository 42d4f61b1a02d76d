/* The SQLite file: versions, damage, locks, a full disk, and what is left of keys in it. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "db/key_epoch.h"
#include "db/sqlite/schema.h"
#include "lib/base/text.h"
#include "tests/unit/store_node.h"

#define PAGE 4096

static const char *const suffixes[] = { "", "-wal", "-shm", "-lock" };
static struct node node, other;
static struct rlimit file_size;

static int set_up(UNUSED void **state)
{
	node_init(&node);
	signal(SIGXFSZ, SIG_IGN);
	return getrlimit(RLIMIT_FSIZE, &file_size);
}

static int tear_down(UNUSED void **state)
{
	setrlimit(RLIMIT_FSIZE, &file_size);
	node_stop(&node);
	node_stop(&other);
	return 0;
}

static const char *path_of(const char *suffix)
{
	static char path[PATH_MAX + 8];

	text_format(path, sizeof(path), "%s%s", node.path, suffix);
	return path;
}

static void read_file(const char *suffix, struct buf *bytes)
{
	int fd = open(path_of(suffix), O_RDONLY);
	char block[PAGE];

	for (ssize_t len; fd >= 0 && (len = read(fd, block, sizeof(block))) > 0;)
		buf_add(bytes, block, (size_t)len);
	if (fd >= 0)
		close(fd);
}

static bool files_hold(const char *text)
{
	struct buf bytes = { 0 };
	bool found;

	read_file("", &bytes);
	read_file("-wal", &bytes);
	found = memmem(buf_text(&bytes), bytes.len, text, strlen(text));
	buf_free(&bytes);
	return found;
}

static sqlite3 *open_as_stranger(const char *statements)
{
	sqlite3 *handle;

	assert_int_equal(sqlite3_open(node.path, &handle), SQLITE_OK);
	sqlite3_busy_timeout(handle, PATIENCE_MS);
	assert_int_equal(sqlite3_exec(handle, statements, NULL, NULL, NULL), SQLITE_OK);
	return handle;
}

static void create(void)
{
	node_start(&node);
	node_bind(&node, ANA, "a");
	node_stop(&node);
}

static void overwrite(off_t offset, size_t len)
{
	char junk[PAGE];
	int fd = open(node.path, O_WRONLY);

	assert_int_equal(pwrite(fd, memset(junk, 0x55, len), len, offset), len);
	close(fd);
}

static void expect_refused_untouched(int err, const char *advice)
{
	struct buf before = { 0 };
	struct buf after = { 0 };

	read_file("", &before);
	read_file("-wal", &before);
	assert_int_equal(node_try_open(&node), err);
	assert_contains(buf_text(&node.error), node.path);
	assert_contains(buf_text(&node.error), advice);
	node_stop(&node);
	read_file("", &after);
	read_file("-wal", &after);
	assert_int_equal(after.len, before.len);
	assert_memory_equal(after.data, before.data, before.len);
	buf_free(&before);
	buf_free(&after);
}

static void expect_check_to_agree(int err, const char *advice)
{
	struct buf error = { 0 };

	assert_int_equal(db_check(node.path, &error), err);
	assert_contains(buf_text(&error), advice);
	buf_free(&error);
	expect_refused_untouched(err, advice);
}

static void a_newer_database_is_refused(UNUSED void **state)
{
	create();
	sqlite3_close(open_as_stranger("PRAGMA user_version = 1000"));
	expect_check_to_agree(EPROTONOSUPPORT, "format version 1000, from a newer mcpttd");
}

static void another_programs_database_is_refused(UNUSED void **state)
{
	sqlite3_close(open_as_stranger("CREATE TABLE recipes (name)"));
	expect_check_to_agree(EMEDIUMTYPE, "belongs to another program");
}

static void a_damaged_database_is_refused(UNUSED void **state)
{
	for (int page = 0; page < 15; page += 2) {
		node_init(&node);
		create();
		overwrite((off_t)page * PAGE, 64);
		expect_check_to_agree(EBADMSG, "Restore a backup");
	}
	node_init(&node);
	create();
	assert_int_equal(truncate(node.path, 3 * PAGE + 100), 0);
	expect_check_to_agree(EBADMSG, "Restore a backup");
}

static void a_malformed_record_is_refused(UNUSED void **state)
{
	create();
	sqlite3_close(open_as_stranger("UPDATE bindings SET value = x'4100'"));
	expect_refused_untouched(EBADMSG, "malformed");
}

static void an_emptied_database_keeps_its_log(UNUSED void **state)
{
	sample_bytes(basename(node.path), "", 0);
	sample_bytes(basename(path_of("-wal")), "log", 3);
	expect_check_to_agree(EBADMSG, "its -wal file is not");
}

/* Its pages are checked after start-up, which would otherwise take too long. */
static void damage_to_a_large_database_ends_all_writing(UNUSED void **state)
{
	struct stat status;

	create();
	sqlite3_close(open_as_stranger("CREATE TABLE ballast AS SELECT zeroblob(17 << 20)"));
	assert_int_equal(stat(node.path, &status), 0);
	overwrite(status.st_size / 2 / PAGE * PAGE, PAGE);
	node_start(&node);
	assert_soon(!db_healthy(node.db));
	node_bind(&node, "sip:later@x", "a");
	assert_int_equal(node_sync(&node), EIO);
	assert_non_null(db_binding_find(node.db, ANA, "a"));
	node_stop(&node);
	assert_false(files_hold("sip:later@x"));
}

static void a_path_that_cannot_be_a_database_is_explained(UNUSED void **state)
{
	assert_int_equal(db_check(node.path, &node.error), 0);
	assert_int_not_equal(access(node.path, F_OK), 0);
	assert_int_equal(mkdir(node.path, 0700), 0);
	assert_int_equal(node_try_open(&node), EINVAL);
	assert_contains(buf_text(&node.error), "regular file");
	text_copy(node.path, sizeof(node.path), sample_path("absent/x.db"));
	assert_int_equal(node_try_open(&node), ENOENT);
	assert_contains(buf_text(&node.error), "absent/x.db: cannot create");
}

static void a_second_daemon_is_refused_by_any_name(UNUSED void **state)
{
	node_start(&node);
	node_init(&other);
	assert_int_equal(symlink(node.path, other.path), 0);
	assert_int_equal(node_try_open(&other), EBUSY);
	assert_contains(buf_text(&other.error), "another mcpttd");
	assert_int_equal(db_check(node.path, &node.error), 0);
	node_bind(&node, ANA, "a");
	node_flush(&node);
}

static int64_t migrate(const char *const *steps, int version, int err)
{
	struct sql *sql = sql_open(node.path, 0);
	int64_t reached;

	schema_migrate(sql, &(struct schema){ steps, version });
	assert_int_equal(sql_finish(sql), err);
	reached = sql_run(sql, "PRAGMA user_version", NULL);
	assert_int_equal(sql_run(sql, "SELECT count(*) FROM steps", NULL), reached);
	sql_close(sql);
	return reached;
}

static void migration_runs_each_missing_step_once_and_all_or_none(UNUSED void **state)
{
	static const char *const steps[] = { "CREATE TABLE steps AS SELECT 1",
					     "INSERT INTO steps VALUES (2)",
					     "INSERT INTO steps VALUES (3)", "nonsense" };

	sample_bytes(basename(node.path), "", 0);
	assert_int_equal(migrate(steps, 1, 0), 1);
	assert_int_equal(migrate(steps, 4, EIO), 1);
	assert_int_equal(migrate(steps, 3, 0), 3);
	assert_int_equal(migrate(steps, 3, 0), 3);
}

static void expect_fault_to_stop_nothing(void)
{
	uint32_t first_run = 0;
	uint32_t epoch;

	node_bind(&node, BEN, "b");
	assert_int_not_equal(node_sync(&node), 0);
	assert_soon(!db_healthy(node.db));
	assert_int_equal(node_sync(&node), EIO);
	assert_non_null(db_binding_find(node.db, BEN, "b"));
	assert_int_equal(db_key_epoch(node.db, "k", 1, &first_run, &epoch), 0);
	for (int i = 0; i < 1000; i++) {
		char id[16];

		text_format(id, sizeof(id), "%d", i);
		node_add_call(&node, id, ANA, BEN, "state");
		db_call_delete(node.db, id);
	}
	assert_soon(node_stats(&node).unwritten <= 3);
	assert_true(node_stats(&node).write_errors > 0 && node_stats(&node).sync_errors >= 2);
}

static void expect_healing(void)
{
	assert_soon(db_healthy(node.db) && !node_stats(&node).unwritten);
	assert_int_equal(node_restart(&node), 0);
	assert_int_equal(node_stats(&node).bindings, 2);
}

static void a_locked_database_stops_nothing_not_even_a_start(UNUSED void **state)
{
	sqlite3 *stranger;

	create();
	stranger = open_as_stranger("BEGIN IMMEDIATE");
	node_start(&node);
	expect_fault_to_stop_nothing();
	sqlite3_close(stranger);
	expect_healing();
}

static void a_file_that_cannot_grow_stops_nothing(UNUSED void **state)
{
	create();
	node_start(&node);
	node_flush(&node);
	assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ 100, file_size.rlim_max }), 0);
	expect_fault_to_stop_nothing();
	assert_int_equal(setrlimit(RLIMIT_FSIZE, &file_size), 0);
	expect_healing();
}

static void runs_go_on_rising_when_an_old_backup_is_restored(UNUSED void **state)
{
	uint32_t first_run = 0;
	uint32_t before;
	uint32_t after;
	struct buf backup = { 0 };

	create();
	read_file("", &backup);
	node_start(&node);
	assert_int_equal(db_key_epoch(node.db, "k", 1, &first_run, &before), 0);
	node_stop(&node);
	sample_bytes(basename(node.path), backup.data, backup.len);
	buf_free(&backup);
	node_start(&node);
	assert_int_equal(db_key_epoch(node.db, "k", 1, &first_run, &after), 0);
	assert_int_equal(after, before + 1);
}

static void keys_are_erased_from_the_files_while_the_store_runs(UNUSED void **state)
{
	struct db_binding binding = binding_of(ANA, "a");
	char long_state[3 * PAGE] = { 0 };

	memset(long_state, '.', sizeof(long_state) - 20);
	text_copy(long_state + strlen(long_state), 20, "second-key");
	binding.csk = &(struct db_csk){ .key = { 0xfe, 0xed, 0xfa, 0xce, 0xca, 0xfe } };
	node_start(&node);
	node_add_call(&node, "1", ANA, BEN, "first-key");
	db_binding_put(node.db, &binding);
	node_restart(&node);
	db_call_put(node.db, "1", long_state, strlen(long_state));
	node_flush(&node);
	assert_true(files_hold("second-key") && files_hold("feedfacecafe"));
	db_call_delete(node.db, "1");
	db_binding_delete(node.db, ANA, "a");
	assert_soon(!files_hold("-key") && !files_hold("feedfacecafe"));
}

static void the_files_are_private_whatever_the_umask_or_their_past(UNUSED void **state)
{
	mode_t mask = umask(0);

	for (int round = 0; round < 2; round++) {
		node_start(&node);
		for (size_t i = 0; i < ARRAY_LEN(suffixes); i++) {
			struct stat status;

			assert_int_equal(stat(path_of(suffixes[i]), &status), 0);
			assert_int_equal(status.st_mode & 0777, 0600);
		}
		node_stop(&node);
		assert_int_equal(chmod(node.path, 0644), 0);
	}
	umask(mask);
}

static void no_password_is_stored(UNUSED void **state)
{
	node_start(&node);
	node_load_users(&node, "{'users': [{'mcptt_id': '" ANA "', 'password': 'open-sesame'}]}");
	assert_true(files_hold(ANA));
	assert_false(files_hold("open-sesame"));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_newer_database_is_refused),
		TEST(another_programs_database_is_refused),
		TEST(a_damaged_database_is_refused),
		TEST(a_malformed_record_is_refused),
		TEST(an_emptied_database_keeps_its_log),
		TEST(damage_to_a_large_database_ends_all_writing),
		TEST(a_path_that_cannot_be_a_database_is_explained),
		TEST(a_second_daemon_is_refused_by_any_name),
		TEST(migration_runs_each_missing_step_once_and_all_or_none),
		TEST(a_locked_database_stops_nothing_not_even_a_start),
		TEST(a_file_that_cannot_grow_stops_nothing),
		TEST(runs_go_on_rising_when_an_old_backup_is_restored),
		TEST(keys_are_erased_from_the_files_while_the_store_runs),
		TEST(the_files_are_private_whatever_the_umask_or_their_past),
		TEST(no_password_is_stored),
	};

	return cmocka_run_group_tests(tests, samples_create, samples_remove);
}
