/* Every configuration key. After a change, `make reference` updates the schema and the docs. */
#include "server/config/keys.h"

#include "lib/control/socket.h"
#include "lib/json/types.h"
#include "server/config/types.h"

#define DAY_S 86400
#define HOUR_MS 3600000

/* SECTION is the struct that the table at hand fills. */
#define MEMBER(member) .name = #member, .offset = offsetof(SECTION, member)
#define IN_SECONDS(stem) .name = #stem "_s", .offset = offsetof(SECTION, stem##_ms)
#define NUMBER(number_kind, least, most) .kind = (number_kind), .min = (least), .max = (most)

#define BOOL(member) MEMBER(member), .kind = KEY_BOOL
#define UINT(member, least, most) MEMBER(member), NUMBER(KEY_UINT, least, most)
#define MILLISECONDS(member, least, most) MEMBER(member), NUMBER(KEY_MILLISECONDS, least, most)
#define SECONDS(stem, least, most) IN_SECONDS(stem), NUMBER(KEY_SECONDS, least, most)
#define WHOLE_SECONDS(stem, least, most) IN_SECONDS(stem), NUMBER(KEY_WHOLE_SECONDS, least, most)
#define CHOICE(member, names) MEMBER(member), .kind = KEY_CHOICE, .choices = (names)
#define TEXT(member, text_type) MEMBER(member), .kind = KEY_TEXT, .type = &(text_type)
#define OBJECT(member, table) MEMBER(member), .kind = KEY_OBJECT, .keys = (table)

#define ONE_OR_MORE (KEY_LIST | KEY_OR_ONE | KEY_NOT_EMPTY)

static const char *const initial_floor_names[] = { "caller", "callee", NULL };
static const char *const priority_ends_names[] = { "call_end", "cancel", NULL };
static const char *const protection_names[] = { "off", "optional", "required", NULL };
static const char *const digest_algorithm_names[] = { "MD5", "SHA-256", NULL };
static const char *const token_algorithm_names[] = { "RS256", "RS384", "RS512", "ES256",
						     "ES384", "ES512", NULL };

/* clang-format off */
#define SECTION struct tls_settings
static const struct json_key tls_keys[] = {
	{ TEXT(certificate, text_type_path),
	  .description = "PEM file with the server's certificate, followed by its chain." },
	{ TEXT(key, text_type_path),
	  .description = "PEM file with the certificate's private key." },
	{ TEXT(ca, text_type_path),
	  .description = "PEM file with the authorities that peers are verified against." },
	{ BOOL(require_client_certificate), .preset = "false",
	  .description = "Refuse a TLS client that has no certificate from `ca`." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_sip
static const struct json_key sip_keys[] = {
	{ TEXT(listen, config_type_listener), .flags = ONE_OR_MORE | KEY_RESTART,
	  .preset = "[\"udp:127.0.0.1:5060\", \"tcp:127.0.0.1:5060\"]",
	  .description = "Where SIP is received, and sent from." },
	{ TEXT(advertised_address, config_type_host), .flags = ONE_OR_MORE | KEY_RESTART,
	  .derived = "the listener's address",
	  .description = "The address in Via and Contact, one for each IP family. Needed behind "
			 "NAT, and with a listener on 0.0.0.0 or [::]." },
	{ MILLISECONDS(t1_ms, 1, 10000), .preset = "500", .flags = KEY_RESTART,
	  .description = "The round-trip estimate T1 of RFC 3261. A transaction times out after "
			 "64 times this." },
	{ UINT(max_message_bytes, 1024, 2097152), .preset = "65535", .flags = KEY_RESTART,
	  .description = "The largest SIP message that is accepted." },
	{ UINT(udp_mtu_bytes, 500, 65535), .preset = "65535", .flags = KEY_RESTART,
	  .description = "A request larger than this goes by TCP instead of UDP." },
	{ WHOLE_SECONDS(session_expires, 1, DAY_S), .preset = "1800",
	  .description = "The session interval that the server asks for (RFC 4028)." },
	{ WHOLE_SECONDS(min_session_expires, 1, DAY_S), .preset = "90",
	  .description = "The shortest session interval that is accepted. Below it: 422." },
	{ SECONDS(bye_wait, 0.001, 60), .preset = "2",
	  .description = "How long the answer to a BYE waits for the other party's answer." },
	{ SECONDS(tcp_idle, 0.1, 7 * DAY_S), .preset = "3600", .flags = KEY_RESTART,
	  .description = "A TCP or TLS connection that is silent this long is closed." },
	{ SECONDS(tcp_message_timeout, 0.1, 3600), .preset = "10", .flags = KEY_RESTART,
	  .description = "How long the rest of a partly received message is waited for." },
	{ TEXT(dns_servers, config_type_host_and_port), .flags = ONE_OR_MORE | KEY_RESTART,
	  .derived = "the system's",
	  .description = "The servers that are asked for the addresses of next hops and routes." },
	{ SECONDS(dns_timeout, 0.01, 60), .preset = "2", .flags = KEY_RESTART,
	  .description = "How long a DNS answer is waited for." },
	{ SECONDS(probe_interval, 0.01, 3600), .preset = "10",
	  .description = "How often each next hop is probed with OPTIONS." },
	{ SECONDS(next_hop_timeout, 0.01, 60), .preset = "2",
	  .description = "A next hop that is silent this long is passed over." },
	{ UINT(dscp, 0, 63), .preset = "40", .flags = KEY_RESTART,
	  .description = "The DSCP of SIP packets." },
	{ OBJECT(tls, tls_keys), .description = "Certificates for SIP over TLS." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_sip_core
static const struct json_key sip_core_keys[] = {
	{ TEXT(next_hop, config_type_next_hop), .flags = ONE_OR_MORE | KEY_REQUIRED,
	  .description = "Where requests for clients go, in order of preference." },
	{ TEXT(trusted, config_type_range), .flags = ONE_OR_MORE | KEY_REQUIRED,
	  .description = "The addresses whose P-Asserted-Identity and third-party REGISTER are "
			 "believed." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_spk
#define SHARED(member, text_type) .name = #member, .offset = offsetof(SECTION, shared.member), \
				  .kind = KEY_TEXT, .type = &(text_type)
static const struct json_key spk_keys[] = {
	{ SHARED(key, config_type_key_octets), .flags = KEY_REQUIRED | KEY_SECRET,
	  .description = "The key itself. Both servers have the same values in this section." },
	{ SHARED(id, config_type_spk_id), .flags = KEY_REQUIRED,
	  .description = "The key's ID, which packets carry as their MKI." },
	{ SHARED(rand, config_type_key_octets), .flags = KEY_REQUIRED | KEY_SECRET,
	  .description = "The RAND that the SRTCP key is derived with." },
	{ UINT(cs_id, 0, 255), .preset = "6",
	  .description = "The crypto session ID that it is derived with." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_partner
static const struct json_key partner_keys[] = {
	{ TEXT(domain, config_type_domain), .flags = KEY_REQUIRED,
	  .description = "The domain of the partner's MCPTT IDs." },
	{ TEXT(service_uri, config_type_service_uri), .derived = "`sip:mcptt@DOMAIN`",
	  .description = "The Request-URI of calls to the partner." },
	{ TEXT(next_hop, config_type_next_hop), .flags = ONE_OR_MORE, .derived = "the SIP core",
	  .description = "Where calls to the partner go, in order of preference." },
	{ TEXT(trusted, config_type_range), .flags = KEY_LIST | KEY_OR_ONE, .preset = "[]",
	  .description = "The addresses from which the partner's calls are taken directly." },
	{ TEXT(identity_domains, config_type_domain), .flags = ONE_OR_MORE,
	  .derived = "`domain` and the host of `service_uri`",
	  .description = "A call through the SIP core is this partner's only if the host of its "
			 "P-Asserted-Identity is one of these." },
	{ OBJECT(spk, spk_keys),
	  .description = "The signalling protection key (TS 33.180) for floor control and RTCP "
			 "between the two servers." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_registration
static const struct json_key registration_keys[] = {
	{ WHOLE_SECONDS(min_expires, 1, 3600), .preset = "1",
	  .description = "The shortest registration that is accepted. Below it: 423." },
	{ WHOLE_SECONDS(max_expires, 1, UINT32_MAX), .preset = "3600",
	  .description = "The longest time granted to a PUBLISH, or to a client that registers "
			 "directly." },
	{ UINT(max_devices, 1, 1000), .preset = "8",
	  .description = "Devices that one user can have registered at once." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_identity
static const struct json_key identity_keys[] = {
	{ TEXT(token_keys, text_type_path), .flags = KEY_LIST | KEY_OR_ONE, .preset = "[]",
	  .description = "PEM or JWKS files with the public keys that sign access tokens." },
	{ BOOL(require_token), .preset = "false",
	  .description = "Only an access token binds a device to a user." },
	{ TEXT(token_algorithms, text_type_plain), .choices = token_algorithm_names,
	  .flags = ONE_OR_MORE, .preset = "[\"RS256\", \"ES256\"]",
	  .description = "The signature algorithms that a token may use." },
	{ TEXT(issuer, text_type_plain), .derived = "any",
	  .description = "The `iss` that a token must have." },
	{ TEXT(audience, text_type_plain), .derived = "any",
	  .description = "The `aud` that a token must have." },
	{ TEXT(scope, text_type_plain), .preset = "\"3gpp:mc:ptt_service\"",
	  .description = "The scope that a token must have. Release 13's `3gpp:mcptt:ptt_server` "
			 "counts as the default." },
	{ TEXT(digest_algorithms, text_type_plain), .choices = digest_algorithm_names,
	  .flags = ONE_OR_MORE, .preset = "[\"MD5\"]",
	  .description = "The SIP Digest algorithms offered, in order of preference." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_media
static const struct json_key media_keys[] = {
	{ TEXT(address, config_type_host), .flags = ONE_OR_MORE | KEY_RESTART,
	  .derived = "that of the first SIP listener of each family",
	  .description = "The addresses of the media sockets. Each has the whole port range." },
	{ TEXT(advertised_address, config_type_host), .flags = ONE_OR_MORE | KEY_RESTART,
	  .derived = "`address`; without that key, `sip.advertised_address`",
	  .description = "The addresses in SDP, one for each `address` and in its order. Needed "
			 "behind NAT, and with an `address` of 0.0.0.0 or ::." },
	{ UINT(port_min, 1024, 65535), .preset = "20000", .flags = KEY_RESTART,
	  .description = "The lowest UDP port for audio and floor control." },
	{ UINT(port_max, 1024, 65535), .preset = "29999", .flags = KEY_RESTART,
	  .description = "The highest such port." },
	{ TEXT(codecs, config_type_codec), .flags = ONE_OR_MORE,
	  .preset = "[\"AMR-WB\", \"PCMU\", \"PCMA\", \"opus\"]",
	  .description = "The codecs that calls may use. With none of them in an offer: 488." },
	{ UINT(threads, 1, 64), .preset = "1", .flags = KEY_RESTART,
	  .description = "Media threads. Each call stays on one." },
	{ BOOL(learn_addresses), .preset = "false", .flags = KEY_RESTART,
	  .description = "Send media to where a party's packets come from, for clients behind "
			 "NAT." },
	{ UINT(dscp, 0, 63), .preset = "46", .flags = KEY_RESTART,
	  .description = "The DSCP of media packets." },
	{ UINT(emergency_dscp, 0, 63), .preset = "44", .flags = KEY_RESTART,
	  .description = "The DSCP of media packets while a call has emergency priority." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_private_call
static const struct json_key private_call_keys[] = {
	{ SECONDS(ring_timeout, 0.001, 3600), .preset = "30",
	  .description = "How long a callee may take to answer. After it: 480." },
	{ SECONDS(max_duration, 0, 365 * DAY_S), .preset = "3600",
	  .description = "The server ends a call that has lasted this long. 0: never." },
	{ SECONDS(inactivity, 0, DAY_S), .preset = "30",
	  .description = "The server ends a call in which nobody has talked for this long. "
			 "0: never." },
	{ CHOICE(initial_floor, initial_floor_names), .preset = "\"caller\"",
	  .description = "Who gets the floor when the caller's INVITE asks for it." },
	{ UINT(max_calls, 0, 10000000), .preset = "0",
	  .description = "Calls that the server carries at once. 0: as many as ports and file "
			 "descriptors allow." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_group_call
static const struct json_key group_call_keys[] = {
	{ SECONDS(ring_timeout, 0.001, 3600), .preset = "30",
	  .description = "How long an invited member may take to answer." },
	{ BOOL(ends_with_initiator), .preset = "false",
	  .description = "A prearranged call ends when the user who started it leaves." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_floor
static const struct json_key floor_keys[] = {
	{ BOOL(queueing), .preset = "true",
	  .description = "Queue a request while the floor is taken, if the client can." },
	{ MILLISECONDS(t1_ms, 1, HOUR_MS), .preset = "4000",
	  .description = "T1, end of RTP media: a holder who is silent this long loses the floor. "
			 "TS 24.380 allows at most 6000." },
	{ MILLISECONDS(t2_ms, 1, 65535000), .preset = "30000",
	  .description = "T2, stop talking: the longest talk burst." },
	{ MILLISECONDS(t3_ms, 0, HOUR_MS), .preset = "3000",
	  .description = "T3, stop talking grace: how long a holder may go on after a Revoke." },
	{ MILLISECONDS(t4_ms, 0, DAY_S * 1000), .derived = "`private_call.inactivity_s`",
	  .description = "T4, inactivity: how long the floor may be idle before the call ends. "
			 "0: without limit." },
	{ MILLISECONDS(t7_ms, 1, HOUR_MS), .preset = "1000",
	  .description = "T7: the interval between repeats of Floor Idle." },
	{ UINT(c7, 1, 1000), .preset = "10", .description = "C7: how often Floor Idle is sent." },
	{ MILLISECONDS(t8_ms, 1, HOUR_MS), .preset = "1000",
	  .description = "T8: the interval between repeats of Floor Revoke." },
	{ UINT(c8, 1, 1000), .preset = "10", .description = "How often Floor Revoke is sent." },
	{ MILLISECONDS(t20_ms, 1, HOUR_MS), .preset = "1000",
	  .description = "T20: the interval between repeats of Floor Granted to a queued party." },
	{ UINT(c20, 1, 1000), .preset = "3",
	  .description = "C20: how often that Floor Granted is sent." },
	{ UINT(preempt_priority, 1, 255), .preset = "200",
	  .description = "A floor priority at or above this is pre-emptive." },
	{ MILLISECONDS(release_grace_ms, 0, 5000), .preset = "250",
	  .description = "How long audio that a Floor Release overtook is still relayed." },
	{ BOOL(omit_indicator_in_deny_and_revoke), .preset = "false",
	  .description = "Leave the Floor Indicator out of Floor Deny and Floor Revoke in emergency "
			 "calls too. It departs from TS 24.380, for the MCOP client." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_emergency
static const struct json_key emergency_keys[] = {
	{ TEXT(resource_priority, config_type_resource_priority), .preset = "\"mcpttp.15\"",
	  .description = "The Resource-Priority of an emergency call (RFC 8101)." },
	{ TEXT(imminent_peril_resource_priority, config_type_resource_priority),
	  .preset = "\"mcpttp.10\"",
	  .description = "The Resource-Priority of an imminent-peril group call." },
	{ TEXT(normal_resource_priority, config_type_resource_priority), .preset = "\"mcpttp.0\"",
	  .description = "The Resource-Priority of a call whose emergency has ended." },
	{ CHOICE(priority_ends, priority_ends_names), .preset = "\"call_end\"",
	  .description = "Whether two users' emergency priority ends with their call, or lasts "
			 "until it is cancelled." },
	{ SECONDS(priority_timeout, 0, 365 * DAY_S), .preset = "0",
	  .description = "Emergency priority ends by itself after this long. 0: never." },
	{ SECONDS(group_time_limit, 0, 365 * DAY_S), .preset = "0",
	  .description = "A group's emergency or imminent peril ends by itself after this long "
			 "(TNG2). 0: never." },
	{ MILLISECONDS(override_grace_ms, 0, 60000), .preset = "300",
	  .description = "How long a talker who ignores the Revoke can delay a user in an "
			 "emergency." },
	{ UINT(reserved_percent, 0, 90), .preset = "10",
	  .description = "The share of ports and call capacity kept for emergency calls." },
	{ BOOL(inactivity_ends_call), .preset = "false",
	  .description = "The inactivity timer ends emergency calls too." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_security
static const struct json_key security_keys[] = {
	{ CHOICE(audio, protection_names), .preset = "\"optional\"",
	  .description = "Whether audio may, or must, be encrypted." },
	{ CHOICE(floor, protection_names), .preset = "\"optional\"",
	  .description = "Whether floor control may, or must, be encrypted." },
	{ TEXT(key_files, text_type_path), .flags = KEY_LIST | KEY_OR_ONE, .preset = "[]",
	  .description = "Files with the server's MIKEY-SAKKE keys and the public keys of each "
			 "KMS. Without them, a client's key upload is refused." },
	{ WHOLE_SECONDS(max_clock_skew, 1, DAY_S), .preset = "300",
	  .description = "How far the time in a key upload may be from the server's clock." },
	{ UINT(uploads_per_minute, 1, 10000), .preset = "12",
	  .description = "Key uploads that one user may make in a minute." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_overload
static const struct json_key overload_keys[] = {
	{ MILLISECONDS(max_delay_ms, 0, 10000), .preset = "50",
	  .description = "New ordinary calls get 503 while requests keep waiting longer than this "
			 "to be read. 0: never." },
	{ UINT(max_transactions, 1, 100000000), .preset = "200000",
	  .description = "New ordinary calls get 503 while more SIP server transactions than this are held. Each takes about 1 kB more than its response, for up to 32 s." },
	{ UINT(user_requests_per_s, 0, 1000000), .preset = "50",
	  .description = "New requests a second from one user, with bursts of twice that. Calls, "
			 "changes to calls, emergencies, registrations and affiliations count "
			 "apart. 0: no limit." },
	{ 0 },
};
#undef SECTION

#define SECTION struct db_cluster
static const struct json_key cluster_keys[] = {
	{ TEXT(redis, config_type_server), .flags = KEY_RESTART,
	  .description = "The Redis server. Give this, or `sentinels`." },
	{ TEXT(sentinels, config_type_server), .flags = ONE_OR_MORE | KEY_RESTART,
	  .description = "The Redis Sentinels that are asked for the current master." },
	{ TEXT(master_name, text_type_plain), .flags = KEY_RESTART,
	  .description = "The master's name at the sentinels." },
	{ TEXT(username, text_type_plain), .flags = KEY_RESTART,
	  .description = "The Redis ACL user." },
	{ TEXT(password, text_type_plain), .flags = KEY_RESTART | KEY_SECRET,
	  .description = "The password for Redis." },
	{ TEXT(sentinel_password, text_type_plain), .flags = KEY_RESTART | KEY_SECRET,
	  .description = "The password for the sentinels." },
	{ TEXT(address, config_type_host_and_port), .flags = KEY_RESTART,
	  .derived = "the first SIP listener's; if that is a wildcard, its advertised address",
	  .description = "The node is active while this address is on one of its interfaces. A "
			 "standby that gains the address adopts its calls." },
	{ MILLISECONDS(timeout_ms, 10, 60000), .preset = "1000", .flags = KEY_RESTART,
	  .description = "How long each answer from Redis is waited for." },
	{ SECONDS(node_timeout, 0.1, DAY_S), .preset = "30", .flags = KEY_RESTART,
	  .description = "The calls of a node that is silent this long no longer count against "
			 "their users' `max_calls`, and its groups are free for other nodes." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_metrics
static const struct json_key metrics_keys[] = {
	{ TEXT(listen, config_type_host_and_port), .flags = KEY_RESTART, .derived = "off",
	  .description = "Where `/metrics` and `/healthz` are served, without authentication." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config_log
static const struct json_key log_keys[] = {
	{ CHOICE(level, log_level_names), .preset = "\"info\"",
	  .description = "The least important level that is written." },
	{ CHOICE(format, log_format_names), .preset = "\"text\"",
	  .description = "Lines of `key=value` pairs, or one JSON object a line." },
	{ 0 },
};
#undef SECTION

#define SECTION struct config
const struct json_key config_keys[] = {
	{ .name = "$schema", .kind = KEY_CALLERS, .type = &text_type_plain,
	  .description = "The JSON Schema, for editors." },
	{ TEXT(domain, config_type_domain), .flags = KEY_REQUIRED | KEY_RESTART,
	  .description = "The domain of this system's MCPTT IDs, and the realm of SIP Digest." },
	{ TEXT(service_uri, config_type_service_uri), .flags = KEY_RESTART,
	  .derived = "`sip:mcptt@DOMAIN`",
	  .description = "The server's public service identity, for every role." },
	{ TEXT(database, text_type_path), .preset = "\"" DB_DEFAULT_PATH "\"", .flags = KEY_RESTART,
	  .description = "The SQLite file of the store. It is created if it is missing." },
	{ TEXT(users_file, text_type_path),
	  .description = "The users. Without it, they are edited with `mcpttctl user`." },
	{ TEXT(groups_file, text_type_path),
	  .description = "The groups. Without it, they are edited with `mcpttctl group`." },
	{ BOOL(protect_users), .preset = "false",
	  .description = "Refuse a users file or an import that would remove many of the stored "
			 "users, unless it has `--force`. A start with such a users file, or with a "
			 "faulty one, serves the stored users. The same holds for groups." },
	{ TEXT(control_socket, text_type_path), .flags = KEY_RESTART,
	  .preset = "\"" CONTROL_SOCKET_DEFAULT "\"",
	  .description = "The Unix socket for mcpttctl. Only its owner and group can use it." },
	{ OBJECT(sip, sip_keys), .description = "SIP transports and timers." },
	{ OBJECT(sip_core, sip_core_keys),
	  .description = "The SIP core that the server works behind. Without this section the "
			 "server stands alone: clients register with it and use SIP Digest." },
	{ OBJECT(partners, partner_keys), .flags = KEY_LIST, .size = sizeof(struct config_partner),
	  .description = "Other MCPTT systems whose users can call and be called." },
	{ OBJECT(registration, registration_keys), .description = "Limits on registrations." },
	{ OBJECT(identity, identity_keys), .description = "How users prove who they are." },
	{ OBJECT(media, media_keys), .description = "The relay for audio and floor control." },
	{ OBJECT(private_call, private_call_keys), .description = "Limits on calls." },
	{ OBJECT(group_call, group_call_keys), .description = "Group calls." },
	{ OBJECT(floor, floor_keys), .description = "Floor control (TS 24.380)." },
	{ OBJECT(emergency, emergency_keys), .description = "Emergency private calls." },
	{ OBJECT(security, security_keys), .description = "Protection of media." },
	{ OBJECT(overload, overload_keys), .description = "When new work is refused." },
	{ OBJECT(cluster, cluster_keys),
	  .description = "With this section, the live state is kept in Redis and shared with the "
			 "other nodes." },
	{ OBJECT(metrics, metrics_keys), .description = "Prometheus metrics and health." },
	{ OBJECT(log, log_keys), .description = "The log, which goes to standard error." },
	{ 0 },
};
#undef SECTION
/* clang-format on */
