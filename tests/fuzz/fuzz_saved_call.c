/*
 * A stored call is read as after a crash. The stack has no socket, so nothing can be sent. The
 * seeds are the calls in tests/data/releases and the records of a group call, without the two names
 * that the store puts first.
 */
#include "db/internal.h"
#include "server/call/group/group_call.h"
#include "server/call/partner_group/partner_group_call.h"
#include "server/call/private/private_call.h"
#include "server/call/store.h"
#include "server/sip/listeners.h"
#include "tests/fuzz/fuzz.h"

static struct db empty_store;
static struct context context = { .db = &empty_store };
static struct calls *calls;
static const struct call_ops *const types[] = { &private_call_ops, &group_call_ops,
						&partner_group_call_ops, NULL };

static void on_last_call_gone(UNUSED void *owner)
{
}

/* A call that is only read opens no port, but freeing it asks the media plane. */
static void start_media(void)
{
	static struct descriptor_budget descriptors;
	static struct addr loopback;
	const struct media_settings settings = { .addresses = &loopback,
						 .address_count = 1,
						 .port_min = 20000,
						 .port_max = 20099,
						 .threads = 1,
						 .descriptors = &descriptors };

	descriptor_budget_init(&descriptors);
	REQUIRE(addr_parse_host(&loopback, "127.0.0.1", 0) == 0);
	REQUIRE(mailbox_new(&context.mailbox) == 0);
	REQUIRE(media_new(&context.media, &settings, context.mailbox) == 0);
}

int LLVMFuzzerInitialize(UNUSED int *argc, UNUSED char ***argv)
{
	static const char settings[] = "{ \"domain\": \"example.org\" }";
	static const struct stack_handler handler;
	struct buf error = { 0 };

	REQUIRE(config_load(fuzz_file((const uint8_t *)settings, strlen(settings)), &context.config,
			    &error) == 0);
	REQUIRE(records_init(&empty_store.records, record_types, NULL, false) == 0);
	REQUIRE(loop_new(&context.loop) == 0);
	start_media();

	struct stack_settings sip = listeners_stack_settings(&context.config.sip, NULL);

	REQUIRE(stack_new(&context.stack, context.loop, &sip, &handler, NULL) == 0);
	REQUIRE(calls_new(&calls, &context, NULL, types, on_last_call_gone, NULL) == 0);
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct buf saved = { 0 };
	struct call *call = call_read(calls, "1", (struct pairs){ (const char *)data, len });

	if (call) {
		fuzz_accept();
		/* Not read again: a time near 1970 may be rounded to below zero. */
		call_write(call, NULL, &saved);
		FOR_EACH_PARTICIPANT (participant, call) {
			if (call->ops->record_per_participant)
				call_write(call, participant, &saved);
		}
		call_abandon(call);
		buf_free(&saved);
	}
	REQUIRE(calls_are_gone(calls));
	return 0;
}
