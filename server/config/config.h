/*
 * The configuration file, checked and in the form that the server uses. Members are named as the
 * keys in docs/configuration.md, except that every duration is in milliseconds. Defaults are
 * filled in, paths are absolute, host names are lower case, and an absent text is NULL.
 */
#ifndef SERVER_CONFIG_CONFIG_H
#define SERVER_CONFIG_CONFIG_H

#include <stdbool.h>
#include <stdint.h>

#include "db/db.h"
#include "lib/base/addr.h"
#include "lib/base/buf.h"
#include "lib/base/log.h"
#include "lib/json/list.h"
#include "lib/keys/shared_key.h"
#include "lib/sip/hop.h"
#include "lib/sip/tls.h"

struct config_listener {
	enum transport transport;
	struct addr addr;
};

struct config_next_hop {
	char *uri;     /* as it was written */
	char *host;    /* a name, or an address without brackets */
	uint16_t port; /* the transport's default when the URI has none */
	enum transport transport;
	struct addr addr; /* with the port; not set when host is a name */
};

struct addr_list LIST_OF(struct addr);
struct range_list LIST_OF(struct addr_range);
struct listener_list LIST_OF(struct config_listener);
struct next_hop_list LIST_OF(struct config_next_hop);

struct config_sip {
	struct listener_list listen;         /* at least one */
	struct addr_list advertised_address; /* at most one a family; port 0 */
	int64_t t1_ms;
	unsigned max_message_bytes;
	unsigned udp_mtu_bytes;
	int64_t session_expires_ms;     /* whole seconds */
	int64_t min_session_expires_ms; /* whole seconds */
	int64_t bye_wait_ms;
	int64_t tcp_idle_ms;
	int64_t tcp_message_timeout_ms;
	struct addr_list dns_servers; /* with ports; empty for the system's */
	int64_t dns_timeout_ms;
	int64_t probe_interval_ms;
	int64_t next_hop_timeout_ms;
	unsigned dscp;
	struct tls_settings tls;
};

/* Both lists are empty when the server stands alone, and neither is otherwise. */
struct config_sip_core {
	struct next_hop_list next_hop;
	struct range_list trusted;
};

struct config_spk {
	struct shared_key shared; /* its id is 0 when there is none */
	unsigned cs_id;
};

struct config_partner {
	char *domain;
	char *service_uri;
	struct next_hop_list next_hop; /* empty: through the core */
	struct range_list trusted;
	struct text_list identity_domains;
	struct config_spk spk;
};

struct partner_list LIST_OF(struct config_partner);

struct config_registration {
	int64_t min_expires_ms; /* whole seconds */
	int64_t max_expires_ms; /* whole seconds */
	unsigned max_devices;
};

struct config_identity {
	struct text_list token_keys; /* paths */
	bool require_token;
	struct text_list token_algorithms; /* "RS256", "ES256"... */
	char *issuer;
	char *audience;
	char *scope;
	struct text_list digest_algorithms; /* "MD5", "SHA-256", in order of preference */
};

struct config_media {
	struct addr_list address;            /* at least one; port 0 */
	struct addr_list advertised_address; /* item for item with address, never a wildcard */
	unsigned port_min;
	unsigned port_max;
	struct text_list codecs;
	unsigned threads;
	bool learn_addresses;
	unsigned dscp;
	unsigned emergency_dscp;
};

enum initial_floor {
	INITIAL_FLOOR_CALLER,
	INITIAL_FLOOR_CALLEE
};

struct config_private_call {
	int64_t ring_timeout_ms;
	int64_t max_duration_ms; /* 0: none */
	int64_t inactivity_ms;   /* 0: none */
	enum initial_floor initial_floor;
	unsigned max_calls; /* 0: what ports and descriptors allow */
};

struct config_group_call {
	int64_t ring_timeout_ms;
	bool ends_with_initiator;
};

struct config_floor {
	bool queueing;
	int64_t t1_ms;
	int64_t t2_ms;
	int64_t t3_ms;
	int64_t t4_ms; /* 0: none */
	int64_t t7_ms;
	unsigned c7;
	int64_t t8_ms;
	unsigned c8;
	int64_t t20_ms;
	unsigned c20;
	unsigned preempt_priority;
	int64_t release_grace_ms;
	bool omit_indicator_in_deny_and_revoke;
};

enum priority_ends {
	PRIORITY_ENDS_CALL_END,
	PRIORITY_ENDS_CANCEL
};

struct config_emergency {
	char *resource_priority; /* lower case */
	char *imminent_peril_resource_priority;
	char *normal_resource_priority;
	enum priority_ends priority_ends;
	int64_t priority_timeout_ms; /* 0: none */
	int64_t group_time_limit_ms; /* TNG2; 0: none */
	int64_t override_grace_ms;
	unsigned reserved_percent;
	bool inactivity_ends_call;
};

enum protection {
	PROTECTION_OFF,
	PROTECTION_OPTIONAL,
	PROTECTION_REQUIRED
};

struct config_security {
	enum protection audio;
	enum protection floor;
	struct text_list key_files; /* paths */
	int64_t max_clock_skew_ms;  /* whole seconds */
	unsigned uploads_per_minute;
};

struct config_overload {
	int64_t max_delay_ms; /* 0: off */
	unsigned max_transactions;
	unsigned user_requests_per_s; /* 0: off */
};

struct config_metrics {
	struct addr listen; /* not set: off */
};

struct config_log {
	enum log_level level;
	enum log_format format;
};

struct config {
	char *path; /* of the file itself */
	char *domain;
	char *service_uri; /* normalized */
	struct config_sip sip;
	struct config_sip_core sip_core;
	struct partner_list partners;
	struct config_registration registration;
	struct config_identity identity;
	struct config_media media;
	struct config_private_call private_call;
	struct config_group_call group_call;
	struct config_floor floor;
	struct config_emergency emergency;
	struct config_security security;
	struct config_overload overload;
	struct db_cluster cluster;
	char *database;
	char *users_file;
	char *groups_file;
	bool protect_users;
	char *control_socket;
	struct config_metrics metrics;
	struct config_log log;
};

/*
 * Reads and checks the file, but not the contents of the users file. On failure `error` names the
 * file, the key and what was expected, a line for each fault. Safe on any thread.
 */
int config_load(const char *path, struct config *config, struct buf *error);
void config_free(struct config *config);

/*
 * Reads the running configuration's file again. A key that needs a restart keeps its running value
 * in `next`, and is added to `restart_keys` if the file has another.
 */
int config_reload(const struct config *running, struct config *next, struct text_list *restart_keys,
		  struct buf *error);

bool config_has_core(const struct config *config);
bool config_has_cluster(const struct config *config);
/* The partner whose users have this (lower-case) domain, or NULL. */
const struct config_partner *config_find_partner(const struct config *config, const char *domain);

bool range_list_contains(const struct range_list *ranges, const struct addr *addr);
/* The first address of this family, or NULL. */
const struct addr *addr_list_find(const struct addr_list *list, int family);

#endif
