/* The configuration file: values, defaults, faults, and what a reload holds back. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "server/config/keys.h"
#include "tests/unit/sample_files.h"

#define CORE "'sip_core': {'next_hop': 'sip:127.0.0.1:5070', 'trusted': '127.0.0.1'}"
#define OCTETS "'000102030405060708090a0b0c0d0e0F'"
#define SPK "'spk': {'key': " OCTETS ", 'id': '3000000a', 'rand': " OCTETS "}"
#define EVERY_TRANSPORT                                                                            \
	"'sip': {'listen': ['UDP:0.0.0.0:5060', 'tcp:[::1]:5060', 'tls:127.0.0.2:5061'],"          \
	" 'advertised_address': '192.0.2.1', 'tls': {'certificate': 'pem', 'key': 'pem'}}"

/* Writes a configuration with a domain and these other keys. */
static const char *write_keys(const char *keys)
{
	char text[2048];

	sample_json("pem", "");
	text_format(text, sizeof(text), "{'domain': 'X.org'%s %s}", *keys ? "," : "", keys);
	return sample_json("mcpttd.json", text);
}

static struct config load_file(const char *path)
{
	struct buf error = { 0 };
	struct config config;

	if (config_load(path, &config, &error) != 0)
		fail_msg("%s", buf_text(&error));
	return config;
}

static void expect_addr(const struct addr *addr, const char *expected)
{
	char text[ADDR_TEXT_SIZE];

	assert_string_equal(addr_format(addr, text), expected);
}

static void only_the_domain_is_required(UNUSED void **state)
{
	struct config config = load_file(write_keys(""));

	assert_string_equal(config.domain, "x.org");
	assert_string_equal(config.service_uri, "sip:mcptt@x.org");
	assert_string_equal(config.path, sample_path("mcpttd.json"));
	assert_string_equal(config.database, sample_path("mcpttd.db"));
	assert_int_equal(config.sip.listen.count, 2);
	expect_addr(&config.sip.listen.items[1].addr, "127.0.0.1:5060");
	expect_addr(&config.media.advertised_address.items[0], "127.0.0.1:0");
	assert_false(config_has_core(&config));
	assert_false(config_has_cluster(&config));
	assert_false(addr_is_set(&config.metrics.listen));
	assert_null(config.users_file);
	assert_int_equal(config.floor.t4_ms, 30000);
	assert_int_equal(config.log.level, LEVEL_INFO);
	config_free(&config);
}

static void durations_become_milliseconds(UNUSED void **state)
{
	struct config config =
		load_file(write_keys("'private_call': {'ring_timeout_s': 0.29, 'inactivity_s': 2,"
				     " 'max_duration_s': 0.00001}"));

	assert_int_equal(config.private_call.ring_timeout_ms, 290);
	assert_int_equal(config.private_call.max_duration_ms, 1);
	assert_int_equal(config.floor.t4_ms, 2000);
	config_free(&config);
	config = load_file(write_keys("'floor': {'t4_ms': 0}"));
	assert_int_equal(config.floor.t4_ms, 0);
	config_free(&config);
}

static void media_follows_sip_unless_it_has_an_address(UNUSED void **state)
{
	struct config config = load_file(write_keys(EVERY_TRANSPORT));

	assert_int_equal(config.media.address.count, 2);
	expect_addr(&config.media.address.items[0], "0.0.0.0:0");
	expect_addr(&config.media.advertised_address.items[0], "192.0.2.1:0");
	expect_addr(&config.media.advertised_address.items[1], "[::1]:0");
	config_free(&config);
	config = load_file(write_keys(EVERY_TRANSPORT ", 'media': {'address': ['::', '127.0.0.3'],"
						      " 'advertised_address': '2001:db8::1'}"));
	expect_addr(&config.media.advertised_address.items[0], "[2001:db8::1]:0");
	expect_addr(&config.media.advertised_address.items[1], "127.0.0.3:0");
	config_free(&config);
}

static void several_media_addresses_are_advertised_in_order(UNUSED void **state)
{
	struct config config =
		load_file(write_keys("'media': {'address': ['127.0.0.1', '::1', '127.0.0.2'],"
				     " 'advertised_address': ['192.0.2.1', '192.0.2.2']}"));

	expect_addr(&config.media.advertised_address.items[0], "192.0.2.1:0");
	expect_addr(&config.media.advertised_address.items[1], "[::1]:0");
	expect_addr(&config.media.advertised_address.items[2], "192.0.2.2:0");
	config_free(&config);
}

static struct config load_with_peers(void)
{
	return load_file(write_keys(
		EVERY_TRANSPORT
		", 'sip_core': {'trusted': ['127.0.0.0/24'], 'next_hop': ['SIP:Core.Example;lr',"
		"  'sip:[::1]:5070;transport=TCP', 'sips:127.0.0.9']},"
		" 'partners': [{'domain': 'P.org', 'service_uri': 'sip:psi@IMS.p.org', " SPK "}],"
		" 'metrics': {'listen': '[::1]:9464'}, 'private_call': {'ring_timeout_s': 0.29}"));
}

static void next_hops_and_partners_are_parsed(UNUSED void **state)
{
	struct config config = load_with_peers();
	const struct config_next_hop *hops = config.sip_core.next_hop.items;
	const struct config_partner *partner = config_find_partner(&config, "p.org");

	assert_string_equal(hops[0].host, "core.example");
	assert_int_equal(hops[0].port, 5060);
	assert_int_equal(hops[0].transport, TRANSPORT_UDP);
	assert_false(addr_is_set(&hops[0].addr));
	assert_string_equal(hops[1].host, "::1");
	assert_int_equal(hops[1].transport, TRANSPORT_TCP);
	expect_addr(&hops[1].addr, "[::1]:5070");
	assert_int_equal(hops[2].transport, TRANSPORT_TLS);
	expect_addr(&hops[2].addr, "127.0.0.9:5061");
	assert_true(range_list_contains(&config.sip_core.trusted, &hops[2].addr));
	assert_false(range_list_contains(&config.sip_core.trusted, &hops[1].addr));
	assert_true(text_list_contains(&partner->identity_domains, "p.org"));
	assert_true(text_list_contains(&partner->identity_domains, "ims.p.org"));
	assert_int_equal(partner->spk.shared.id, 0x3000000a);
	assert_int_equal(partner->spk.shared.key[15], 15);
	assert_int_equal(partner->spk.shared.rand_len, 16);
	assert_null(config_find_partner(&config, "x.org"));
	config_free(&config);
}

static void a_node_is_named_by_its_first_listener(UNUSED void **state)
{
	struct config config = load_file(write_keys(
		EVERY_TRANSPORT ", 'cluster': {'master_name': 'm',"
				" 'sentinels': ['Redis.Example:26379', '[::1]:26379']}"));

	assert_true(config_has_cluster(&config));
	assert_string_equal(config.cluster.sentinels.items[0], "redis.example:26379");
	expect_addr(&config.cluster.address, "192.0.2.1:5060");
	config_free(&config);
}

static json_t *write_config(const struct config *config)
{
	json_t *written = json_keys_write(config_keys, config);

	/* The section's defaults alone would be refused, as a cluster without a server. */
	if (!config_has_cluster(config))
		json_object_del(written, "cluster");
	return written;
}

static void expect_round_trip(struct config config)
{
	json_t *written = write_config(&config);

	assert_int_equal(json_dump_file(written, sample_path("written.json"), 0), 0);

	struct config again = load_file(sample_path("written.json"));
	json_t *rewritten = write_config(&again);

	assert_true(json_equal(written, rewritten));
	json_decref(written);
	json_decref(rewritten);
	config_free(&again);
	config_free(&config);
}

static void a_written_configuration_reads_back(UNUSED void **state)
{
	expect_round_trip(load_file("etc/mcpttd.json"));
	expect_round_trip(load_with_peers());
}

static void each_fault_names_its_key(UNUSED void **state)
{
	static const char *const cases[][2] = {
		{ "'databse': 'a'",
		  "mcpttd.json: databse: unknown key; did you mean \"database\"?" },
		{ "'port_min': 2000", "port_min: unknown key here; expected it inside \"media\"" },
		{ "'log': {'colour': 1}",
		  "log.colour: unknown key; expected one of level, format" },
		{ "'log': 'debug'", "log: expected an object, but found the text \"debug\"" },
		{ "'log': {'format': 'JSON'}", "log.format: expected \"text\" or \"json\"" },
		{ "'media': {'dscp': 64}", "media.dscp: expected a whole number from 0 to 63" },
		{ "'media': {'port_min': '2000'}", "but found the text \"2000\"" },
		{ "'media': {'port_max': 2000}", "port_max: expected at least media.port_min" },
		{ "'media': {'codecs': []}", "but found an empty list" },
		{ "'media': {'codecs': ['PCMU/8000']}",
		  "media.codecs[0]: expected an SDP encoding" },
		{ "'media': {'address': '0.0.0.0'}",
		  "media.advertised_address: expected the IPv4" },
		{ "'media': {'address': ['127.0.0.1', '127.0.0.1']}", "items 0 and 1 do" },
		{ "'media': {'address': ['127.0.0.1', '::1', '0.0.0.0']}", "items 0 and 2 do" },
		{ "'media': {'address': ['127.0.0.1', '127.0.0.2'], 'advertised_address': "
		  "'192.0.2.1'}",
		  "expected one address for each" },
		{ "'sip': {'advertised_address': ['127.0.0.1', '127.0.0.2']}", "at most one IPv4" },
		{ "'media': {'advertised_address': '::1'}", "of the same IP family" },
		{ "'private_call': {'ring_timeout_s': '30s'}", "expected seconds from 0.001 to" },
		{ "'private_call': {'inactivity_s': -1}", "but found -1" },
		{ "'sip': {'session_expires_s': 100.5}", "expected whole seconds" },
		{ "'sip': {'session_expires_s': 60}", "at least sip.min_session_expires_s (90)" },
		{ "'registration': {'min_expires_s': 9, 'max_expires_s': 8}", "but found 8" },
		{ "'sip': {'listen': '127.0.0.1:5060'}",
		  "sip.listen: expected udp:, tcp: or tls:" },
		{ "'sip': {'listen': ['udp:::1:5060']}", "sip.listen[0]: expected udp:" },
		{ "'sip': {'listen': ['udp:127.0.0.1:0']}", "sip.listen[0]: expected udp:" },
		{ "'sip': {'listen': ['udp:127.0.0.1:1', 'udp:127.0.0.1:1']}",
		  "sip.listen[1]: expected a port of its own" },
		{ "'sip': {'listen': 'udp:[::]:5060'}",
		  "an IPv6 address in sip.advertised_address" },
		{ "'sip': {'advertised_address': '::1'}", "expected an IPv6 listener" },
		{ "'sip': {'listen': 'tls:127.0.0.1:5061'}", "expected sip.tls.certificate" },
		{ "'sip': {'tls': {'certificate': 'pem'}}", "sip.tls.key: missing" },
		{ "'sip': {'tls': {'require_client_certificate': true}}", "expected sip.tls.ca" },
		{ "'sip_core': {'next_hop': 'sip:a.org'}", "sip_core.trusted: missing; expected" },
		{ "'sip_core': {'next_hop': 'sip:a.org', 'trusted': '127.0.0.1/33'}", "a range" },
		{ "'sip_core': {'next_hop': 'sip:127.0.0.256', 'trusted': '::1'}", "a URI like" },
		{ "'sip_core': {'next_hop': 'sip:a;transprot=tcp', 'trusted': '::1'}",
		  "a URI like" },
		{ "'sip_core': {'next_hop': 'sips:a;transport=udp', 'trusted': '::1'}", "a URI" },
		{ "'sip_core': {'next_hop': 'sip:[::1]', 'trusted': '::1'}",
		  "sip_core.next_hop: expected a udp: listener on IPv6" },
		{ "'partners': [{'domain': 'p.org'}]", "partners[0].next_hop: missing" },
		{ CORE ", 'partners': [{'domain': 'x.ORG'}]", "x.org is this server's" },
		{ CORE ", 'partners': [{'domain': 'p.org'}, {'domain': 'P.org'}]",
		  "partners[1].domain: expected each partner once" },
		{ CORE ", 'partners': [{'domain': 'p.org'}, {'domain': 'q.org',"
		       " 'identity_domains': 'p.org'}]",
		  "partners[1].identity_domains: expected domains of this partner alone" },
		{ CORE ", 'partners': [{'domain': 'sip:p.org'}]", "expected a domain name" },
		{ CORE ", 'partners': [{'domain': 'p', " SPK "}, {'domain': 'q', " SPK "}]",
		  "partners[1].spk.key: expected a key of this partner alone" },
		{ CORE ", 'partners': [{'domain': 'p', 'spk': {'key': '12', 'id': '30000000', "
		       "'rand': " OCTETS "}}]",
		  "spk.key: expected 32 hexadecimal digits, but found something else" },
		{ "'security': {'floor': 'required'}",
		  "security.floor: expected security.key_files" },
		{ "'identity': {'require_token': true}", "expected identity.token_keys" },
		{ "'identity': {'token_algorithms': ['none']}", "expected \"RS256\", " },
		{ "'identity': {'token_keys': ['no.pem']}", "no.pem: No such file or directory" },
		{ "'emergency': {'resource_priority': 'mcpttp.16'}", "with N from 0 to 15" },
		{ "'emergency': {'resource_priority': 'MCPTTP.0'}", "expected another value" },
		{ "'cluster': {'timeout_ms': 50}", "cluster.redis: missing" },
		{ "'cluster': {'redis': 'r'}", "cluster.redis: expected NAME:PORT" },
		{ "'cluster': {'redis': 'r:1', 'sentinels': 's:1'}", "but not both" },
		{ "'cluster': {'sentinels': 's:1'}", "cluster.master_name: missing" },
		{ "'cluster': {'redis': 'r:1', 'master_name': 'm'}", "cluster.sentinels" },
		{ "'cluster': {'redis': 'r:1', 'username': 'u'}", "cluster.password" },
		{ "'users_file': '.'", "users_file: expected a file that can be read" },
		{ "'database': 'no/a.db'", "database: expected a file in a folder that exists" },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		struct buf error = { 0 };
		struct config config;
		int err = config_load(write_keys(cases[i][0]), &config, &error);

		assert_contains(buf_text(&error), cases[i][1]);
		assert_int_equal(err, EINVAL);
		assert_null(strchr(buf_text(&error), '\n'));
		buf_free(&error);
	}
}

static void every_fault_is_reported_at_once(UNUSED void **state)
{
	struct buf error = { 0 };
	struct config config;

	assert_int_equal(config_load(sample_json("c.json", "{'domian': 'x', 'floor': {'c7': 0}}"),
				     &config, &error),
			 EINVAL);
	assert_contains(buf_text(&error), "c.json: domian: unknown key");
	assert_contains(buf_text(&error), "c.json: floor.c7: expected");
	assert_contains(buf_text(&error), "c.json: domain: missing");
	buf_free(&error);
}

static void a_reload_holds_back_keys_that_need_a_restart(UNUSED void **state)
{
	struct config running = load_file(write_keys("'database': 'old.db'"));
	struct text_list restart = { 0 };
	struct buf error = { 0 };
	struct config next;

	write_keys("'floor': {'c7': 3}, 'metrics': {'listen': '127.0.0.1:9464'}");
	assert_int_equal(config_reload(&running, &next, &restart, &error), 0);
	assert_int_equal(next.floor.c7, 3);
	assert_string_equal(next.database, sample_path("old.db"));
	assert_false(addr_is_set(&next.metrics.listen));
	assert_int_equal(restart.count, 2);
	assert_string_equal(restart.items[0], "database");
	assert_string_equal(restart.items[1], "metrics.listen");
	text_list_free(&restart);
	config_free(&next);
	config_free(&running);
}

static void a_reload_that_depends_on_a_held_back_key_is_refused(UNUSED void **state)
{
	struct config running = load_file(write_keys(""));
	struct text_list restart = { 0 };
	struct buf error = { 0 };
	struct config next;

	write_keys(EVERY_TRANSPORT ", 'partners': [{'domain': 'p.org', 'next_hop': 'sips:p.org'}]");
	assert_int_equal(config_reload(&running, &next, &restart, &error), EINVAL);
	assert_contains(buf_text(&error), "partners[0].next_hop: expected a tls: listener");
	assert_contains(buf_text(&error), "needs a restart for sip.listen, ");
	text_list_free(&restart);
	buf_free(&error);
	config_free(&running);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_the_domain_is_required),
		cmocka_unit_test(durations_become_milliseconds),
		cmocka_unit_test(media_follows_sip_unless_it_has_an_address),
		cmocka_unit_test(several_media_addresses_are_advertised_in_order),
		cmocka_unit_test(next_hops_and_partners_are_parsed),
		cmocka_unit_test(a_node_is_named_by_its_first_listener),
		cmocka_unit_test(a_written_configuration_reads_back),
		cmocka_unit_test(each_fault_names_its_key),
		cmocka_unit_test(every_fault_is_reported_at_once),
		cmocka_unit_test(a_reload_holds_back_keys_that_need_a_restart),
		cmocka_unit_test(a_reload_that_depends_on_a_held_back_key_is_refused),
	};

	return cmocka_run_group_tests(tests, samples_create, samples_remove);
}
