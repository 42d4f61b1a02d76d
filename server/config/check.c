#include "server/config/keys.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/json/types.h"

static const char *family_name(const struct addr *addr)
{
	return addr_family(addr) == AF_INET6 ? "IPv6" : "IPv4";
}

static void check_readable(struct json_reader *reader, const char *key, const char *path)
{
	struct stat status;
	int err = 0;

	if (!path)
		return;
	if (stat(path, &status) != 0 || faccessat(AT_FDCWD, path, R_OK, AT_EACCESS) != 0)
		err = errno;
	else if (S_ISDIR(status.st_mode))
		err = EISDIR;
	if (err)
		json_reader_fail(reader, key, "expected a file that can be read, but %s: %s", path,
				 strerror(err));
}

static void check_database(struct json_reader *reader, const char *path)
{
	char *folder = path_folder(path);
	struct stat status;

	if (!folder)
		json_reader_fail(reader, "database",
				 "expected a file in a folder that exists, but %s: %s", path,
				 strerror(errno));
	else if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
		json_reader_fail(reader, "database", "expected a file, but %s is a folder", path);
	free(folder);
}

static void check_not_below(struct json_reader *reader, const char *key, int64_t value,
			    const char *least_key, int64_t least)
{
	if (value < least)
		json_reader_fail(reader, key, "expected at least %s (%lld), but found %lld",
				 least_key, (long long)least, (long long)value);
}

static void check_one_a_family(struct json_reader *reader, const char *key,
			       const struct addr_list *list)
{
	for (size_t i = 0; i < list->count; i++) {
		if (addr_list_find(list, addr_family(&list->items[i])) != &list->items[i])
			json_reader_fail(reader, key, "expected at most one %s address",
					 family_name(&list->items[i]));
	}
}

static void check_distinct(struct json_reader *reader, const char *key,
			   const struct addr_list *list)
{
	for (size_t i = 0; i < list->count; i++) {
		for (size_t earlier = 0; earlier < i; earlier++) {
			const struct addr *a = &list->items[earlier];
			const struct addr *b = &list->items[i];

			if (addr_family(a) == addr_family(b) &&
			    (addr_same_host(a, b) || addr_is_wildcard(a) || addr_is_wildcard(b)))
				json_reader_fail(
					reader, key,
					"expected addresses that do not overlap, but items "
					"%zu and %zu do",
					earlier, i);
		}
	}
}

static void check_advertised(struct json_reader *reader, const char *key,
			     const struct addr_list *list)
{
	for (size_t i = 0; i < list->count; i++) {
		if (addr_is_wildcard(&list->items[i]))
			json_reader_fail(reader, key,
					 "expected the %s address that peers reach the server at, "
					 "which a wildcard address does not tell them",
					 family_name(&list->items[i]));
	}
}

static bool listeners_collide(const struct config_listener *a, const struct config_listener *b)
{
	return (a->transport == TRANSPORT_UDP) == (b->transport == TRANSPORT_UDP) &&
	       addr_family(&a->addr) == addr_family(&b->addr) &&
	       addr_port(&a->addr) == addr_port(&b->addr) &&
	       (addr_same_host(&a->addr, &b->addr) || addr_is_wildcard(&a->addr) ||
		addr_is_wildcard(&b->addr));
}

static void check_listener(struct json_reader *reader, const struct config_sip *sip, size_t index)
{
	const struct config_listener *listener = &sip->listen.items[index];
	const struct addr *addr = &listener->addr;

	for (size_t i = 0; i < index; i++) {
		if (listeners_collide(listener, &sip->listen.items[i]))
			json_reader_fail(reader, NULL,
					 "expected a port of its own, but sip.listen[%zu] has it",
					 i);
	}
	if (listener->transport == TRANSPORT_TLS && !sip->tls.certificate)
		json_reader_fail(reader, NULL,
				 "expected sip.tls.certificate and sip.tls.key for a TLS listener");
	if (addr_is_wildcard(addr) && !addr_list_find(&sip->advertised_address, addr_family(addr)))
		json_reader_fail(reader, NULL,
				 "expected an %s address in sip.advertised_address for a listener "
				 "on a wildcard address",
				 family_name(addr));
}

static void check_tls(struct json_reader *reader, const struct tls_settings *tls)
{
	check_readable(reader, "sip.tls.certificate", tls->certificate);
	check_readable(reader, "sip.tls.key", tls->key);
	check_readable(reader, "sip.tls.ca", tls->ca);
	if (!tls->certificate != !tls->key)
		json_reader_fail(reader, tls->key ? "sip.tls.certificate" : "sip.tls.key",
				 "missing; expected both the certificate and its key");
	if (tls->require_client_certificate && !tls->ca)
		json_reader_fail(reader, "sip.tls.require_client_certificate",
				 "expected sip.tls.ca, to verify clients against");
}

/* AF_UNSPEC matches either family, and a negative transport any. */
static bool has_listener(const struct config_sip *sip, int transport, int family)
{
	for (size_t i = 0; i < sip->listen.count; i++) {
		const struct config_listener *listener = &sip->listen.items[i];

		if ((transport < 0 || (int)listener->transport == transport) &&
		    (family == AF_UNSPEC || addr_family(&listener->addr) == family))
			return true;
	}
	return false;
}

static void check_sip(struct json_reader *reader, const struct config_sip *sip)
{
	for (size_t i = 0; i < sip->listen.count; i++) {
		size_t mark = json_reader_enter(reader, "sip.listen");

		json_reader_enter_item(reader, i);
		check_listener(reader, sip, i);
		json_reader_leave(reader, mark);
	}
	check_one_a_family(reader, "sip.advertised_address", &sip->advertised_address);
	check_advertised(reader, "sip.advertised_address", &sip->advertised_address);
	for (size_t i = 0; i < sip->advertised_address.count; i++) {
		const struct addr *addr = &sip->advertised_address.items[i];

		if (!has_listener(sip, -1, addr_family(addr)))
			json_reader_fail(reader, "sip.advertised_address",
					 "expected an %s listener in sip.listen to go with it",
					 family_name(addr));
	}
	check_not_below(reader, "sip.session_expires_s", sip->session_expires_ms / 1000,
			"sip.min_session_expires_s", sip->min_session_expires_ms / 1000);
	check_tls(reader, &sip->tls);
}

static void check_next_hops(struct json_reader *reader, const char *key,
			    const struct next_hop_list *hops, const struct config_sip *sip)
{
	for (size_t i = 0; i < hops->count; i++) {
		const struct config_next_hop *hop = &hops->items[i];

		if (!has_listener(sip, (int)hop->transport, addr_family(&hop->addr)))
			json_reader_fail(
				reader, key,
				"expected a %s: listener%s%s in sip.listen to reach %s from",
				transport_names[hop->transport],
				addr_is_set(&hop->addr) ? " on " : "",
				addr_is_set(&hop->addr) ? family_name(&hop->addr) : "", hop->uri);
	}
}

static void check_identity_domains(struct json_reader *reader, const struct config *config,
				   size_t index)
{
	const struct text_list *domains = &config->partners.items[index].identity_domains;

	for (size_t i = 0; i < domains->count; i++) {
		if (strcmp(domains->items[i], config->domain) == 0)
			json_reader_fail(reader, "identity_domains",
					 "expected the partner's domains, but %s is this server's",
					 config->domain);
		for (size_t other = 0; other < index; other++) {
			if (text_list_contains(&config->partners.items[other].identity_domains,
					       domains->items[i]))
				json_reader_fail(reader, "identity_domains",
						 "expected domains of this partner alone, but "
						 "partners[%zu] has %s too",
						 other, domains->items[i]);
		}
	}
}

/* Under one key, the packets to two partners would repeat each other's nonces. */
static void check_spk(struct json_reader *reader, const struct partner_list *partners, size_t index)
{
	const struct shared_key *spk = &partners->items[index].spk.shared;

	for (size_t i = 0; i < index && spk->id; i++) {
		const struct shared_key *other = &partners->items[i].spk.shared;

		if (other->id && memcmp(other->key, spk->key, sizeof(spk->key)) == 0)
			json_reader_fail(reader, "spk.key",
					 "expected a key of this partner alone, but partners[%zu] "
					 "has it too",
					 i);
	}
}

static void check_partner(struct json_reader *reader, const struct config *config, size_t index)
{
	const struct config_partner *partner = &config->partners.items[index];
	const struct config_partner *first = config_find_partner(config, partner->domain);

	if (strcmp(partner->domain, config->domain) == 0)
		json_reader_fail(reader, "domain",
				 "expected the partner's domain, but %s is this server's",
				 config->domain);
	else if (first != partner)
		json_reader_fail(reader, "domain",
				 "expected each partner once, but partners[%td] has %s too",
				 first - config->partners.items, partner->domain);
	else if (config_has_core(config))
		check_identity_domains(reader, config, index);
	if (partner->next_hop.count == 0 && !config_has_core(config))
		json_reader_fail(reader, "next_hop",
				 "missing; expected a next hop, or a sip_core to reach the partner "
				 "through");
	check_next_hops(reader, "next_hop", &partner->next_hop, &config->sip);
	check_spk(reader, &config->partners, index);
}

static void check_identity(struct json_reader *reader, const struct config_identity *identity)
{
	static const char *const needs_keys = "expected identity.token_keys, to verify tokens with";

	for (size_t i = 0; i < identity->token_keys.count; i++)
		check_readable(reader, "identity.token_keys", identity->token_keys.items[i]);
	if (identity->token_keys.count > 0)
		return;
	if (identity->require_token)
		json_reader_fail(reader, "identity.require_token", "%s", needs_keys);
	if (identity->issuer)
		json_reader_fail(reader, "identity.issuer", "%s", needs_keys);
	if (identity->audience)
		json_reader_fail(reader, "identity.audience", "%s", needs_keys);
}

static void check_security(struct json_reader *reader, const struct config_security *security)
{
	for (size_t i = 0; i < security->key_files.count; i++)
		check_readable(reader, "security.key_files", security->key_files.items[i]);
	/* Every call has a client's leg, which a partner's key cannot protect. */
	if (security->floor == PROTECTION_REQUIRED && security->key_files.count == 0)
		json_reader_fail(
			reader, "security.floor",
			"expected security.key_files, without which no client can upload a key");
}

static void check_cluster(struct json_reader *reader, const struct config *config)
{
	const struct db_cluster *cluster = &config->cluster;
	bool has_sentinels = cluster->sentinels.count > 0;

	if (cluster->redis && has_sentinels)
		json_reader_fail(reader, "cluster.redis",
				 "expected this or cluster.sentinels, but not both");
	else if (has_sentinels && !cluster->master_name)
		json_reader_fail(reader, "cluster.master_name",
				 "missing; expected the name that the sentinels know");
	else if (!has_sentinels && (cluster->master_name || cluster->sentinel_password))
		json_reader_fail(reader,
				 cluster->master_name ? "cluster.master_name"
						      : "cluster.sentinel_password",
				 "expected cluster.sentinels to go with it");
	if (cluster->username && !cluster->password)
		json_reader_fail(reader, "cluster.username",
				 "expected cluster.password to go with it");
	if (addr_is_wildcard(&cluster->address) && reader->faults == 0)
		json_reader_fail(reader, "cluster.address",
				 "expected an address that no other active node has");
}

void config_check(struct json_reader *reader, const struct config *config)
{
	size_t faults_before = reader->faults;

	check_sip(reader, &config->sip);
	check_distinct(reader, "media.address", &config->media.address);
	/* It defaults to the addresses above, and would only repeat their faults. */
	if (reader->faults == faults_before)
		check_advertised(reader, "media.advertised_address",
				 &config->media.advertised_address);
	if (reader->faults == faults_before)
		check_distinct(reader, "media.advertised_address",
			       &config->media.advertised_address);
	check_not_below(reader, "media.port_max", config->media.port_max, "media.port_min",
			config->media.port_min);
	check_next_hops(reader, "sip_core.next_hop", &config->sip_core.next_hop, &config->sip);
	for (size_t i = 0; i < config->partners.count; i++) {
		size_t mark = json_reader_enter(reader, "partners");

		json_reader_enter_item(reader, i);
		check_partner(reader, config, i);
		json_reader_leave(reader, mark);
	}
	check_not_below(reader, "registration.max_expires_s",
			config->registration.max_expires_ms / 1000, "registration.min_expires_s",
			config->registration.min_expires_ms / 1000);
	check_identity(reader, &config->identity);
	check_security(reader, &config->security);
	if (strcmp(config->emergency.resource_priority,
		   config->emergency.normal_resource_priority) == 0)
		json_reader_fail(reader, "emergency.resource_priority",
				 "expected another value than emergency.normal_resource_priority");
	check_cluster(reader, config);
	/* With protect_users, a start must get as far as falling back on the stored users. */
	if (!config->protect_users) {
		check_readable(reader, "users_file", config->users_file);
		check_readable(reader, "groups_file", config->groups_file);
	}
	check_database(reader, config->database);
}
