/* The table of who is nearby, on a fake clock. */
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "tests/unit/event_trace.h"
#include "tools/ue/offnet/peers.h"

#define BEN "sip:ben@x.org"

static struct settings settings;
static struct peers peers;

static void on_send(void *user UNUSED, const struct addr *to, const struct discovery_msg *msg)
{
	static const char *const names[] = { NULL, "announcement", "request", "response" };

	event_trace_add("%s>%s", names[msg->type], to ? "one" : "all");
}

static void on_searched(void *user UNUSED, const struct peer *found)
{
	event_trace_add(found ? "hit" : "miss");
}

static void start(enum discovery_mode mode)
{
	static const struct peers_host host = { on_send, on_searched };

	settings_init(&settings);
	event_trace_begin();
	peers = (struct peers){
		.host = &host, .settings = &settings, .mode = mode, .self.user = "sip:ana@x.org"
	};
	peers_start(&peers, 0);
}

static void announce(const char *user, const char *claimed, const char *source,
		     uint32_t lifetime_ms)
{
	struct discovery_msg msg = { .type = DISCOVERY_ANNOUNCEMENT, .lifetime_ms = lifetime_ms };
	struct addr from;

	text_copy(msg.sender.user, URI_SIZE, user);
	addr_parse_host(&msg.sender.address, claimed, 0);
	addr_parse_host(&from, source, DISCOVERY_PORT);
	peers_receive(&peers, &msg, &from, 0);
}

static void announcements_are_periodic(void **state UNUSED)
{
	start(DISCOVERY_ANNOUNCE);
	peers_advance(&peers, 0);
	peers_advance(&peers, settings.announce_ms - 1);
	assert_trace("announcement>all");
	peers_advance(&peers, settings.announce_ms);
	assert_trace("announcement>all");
}

static void a_search_repeats_until_it_hits_or_runs_out(void **state UNUSED)
{
	start(DISCOVERY_ON_REQUEST);
	settings.requests = 2;
	peers_search(&peers, BEN, 0);
	while (peers_deadline(&peers) != NEVER)
		peers_advance(&peers, peers_deadline(&peers));
	assert_trace("request>all request>all miss");
	peers_search(&peers, BEN, 0);
	announce(BEN, "192.0.2.2", "192.0.2.2", 1000);
	peers_advance(&peers, 999);
	assert_trace("request>all peer_found hit");
	peers_advance(&peers, 1000);
	assert_trace("peer_lost:expired");
}

static void a_binding_speaks_only_for_its_own_address(void **state UNUSED)
{
	start(DISCOVERY_ON_REQUEST);
	announce(BEN, "192.0.2.2", "192.0.2.9", 1000);
	assert_trace("");
	announce(BEN, "192.0.2.2", "192.0.2.2", 1000);
	announce(BEN, "192.0.2.9", "192.0.2.9", 0);
	assert_trace("peer_found");
}

static void a_fixed_entry_neither_moves_nor_expires(void **state UNUSED)
{
	struct addr fixed;

	start(DISCOVERY_ON_REQUEST);
	addr_parse_host(&fixed, "192.0.2.2", 0);
	assert_int_equal(peers_add_fixed(&peers, BEN, &fixed), 0);
	announce(BEN, "192.0.2.9", "192.0.2.9", 1000);
	announce(BEN, "192.0.2.2", "192.0.2.2", 0);
	assert_true(addr_same_host(&peers_find(&peers, BEN)->binding.address, &fixed));
	assert_int_equal(peers_deadline(&peers), NEVER);
}

static void the_table_and_the_lifetime_are_bounded(void **state UNUSED)
{
	start(DISCOVERY_ON_REQUEST);
	for (int i = 0; i < 2 * PEERS_MAX; i++) {
		char address[ADDR_TEXT_SIZE];
		char user[URI_SIZE];

		text_format(user, sizeof(user), "sip:%d@x.org", i);
		text_format(address, sizeof(address), "2001:db8::%d", i);
		announce(user, address, address, UINT32_MAX);
	}
	assert_int_equal(peers.count, PEERS_MAX);
	peers_advance(&peers, PEERS_MAX_LIFETIME_MS);
	assert_int_equal(peers.count, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(announcements_are_periodic),
		cmocka_unit_test(a_search_repeats_until_it_hits_or_runs_out),
		cmocka_unit_test(a_binding_speaks_only_for_its_own_address),
		cmocka_unit_test(a_fixed_entry_neither_moves_nor_expires),
		cmocka_unit_test(the_table_and_the_lifetime_are_bounded),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
