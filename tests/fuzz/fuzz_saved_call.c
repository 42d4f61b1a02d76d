/* A stored call is read as after a crash. The stack has no socket, so nothing can be sent. */
#include "db/internal.h"
#include "server/call/release.h"
#include "server/call/saved.h"
#include "server/sip/listeners.h"
#include "tests/fuzz/fuzz.h"

static struct db empty_store;
static struct server server = { .db = &empty_store };

int LLVMFuzzerInitialize(UNUSED int *argc, UNUSED char ***argv)
{
	static const char settings[] = "{ \"domain\": \"example.org\" }";
	static const struct stack_handler handler;
	struct buf error = { 0 };

	REQUIRE(config_load(fuzz_file((const uint8_t *)settings, strlen(settings)), &server.config,
			    &error) == 0);
	REQUIRE(loop_new(&server.loop) == 0);

	struct stack_settings sip = listeners_stack_settings(&server.config.sip, NULL);

	REQUIRE(stack_new(&server.stack, server.loop, &sip, &handler, NULL) == 0);
	REQUIRE(calls_new(&server.calls, &server) == 0);
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct buf saved = { 0 };
	struct call *call;

	if (saved_read(&call, server.calls, "1", (struct pairs){ (const char *)data, len }) == 0) {
		/* Not read again: a time near 1970 may be rounded to below zero. */
		saved_write(call, &saved);
		release_silently(call);
		buf_free(&saved);
	}
	REQUIRE(calls_are_gone(server.calls));
	return 0;
}
