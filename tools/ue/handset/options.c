#include "tools/ue/handset/options.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/random.h"
#include "lib/base/text.h"
#include "lib/sip/hop.h"

#define GROUP_V4 "239.255.88.10"
#define GROUP_V6 "ff12::8810"

const char *const encryption_names[] = { "none", "sdes", "end-to-end", NULL };
static const char *const discovery_names[] = { "off", "announce", "request", NULL };

enum scope {
	ANYWHERE,
	ON_NETWORK,
	OFF_NETWORK
};

struct argument {
	struct options *options;
	const struct option_row *row;
	void *member;
	char *value;
	struct buf *error;
};

struct option_row {
	const char *name;
	const char *value; /* what --help calls it; NULL if it takes none */
	enum scope scope;
	int (*take)(const struct argument *argument);
	size_t offset;
	const char *meaning;
	const char *const *choices;
};

static int expected(const struct argument *argument, const char *what)
{
	buf_printf(argument->error, "--%s takes %s, not '%s'", argument->row->name, what,
		   argument->value);
	return EINVAL;
}

static int take_flag(const struct argument *argument)
{
	*(bool *)argument->member = true;
	return 0;
}

static int take_text(const struct argument *argument)
{
	*(const char **)argument->member = argument->value;
	return 0;
}

/* Other users of the machine can read a command line. */
static int take_secret(const struct argument *argument)
{
	int err = text_replace(argument->member, argument->value);

	memset(argument->value, '*', strlen(argument->value));
	return err;
}

static int take_another(const struct argument *argument)
{
	return text_list_add(argument->member, argument->value);
}

static int take_uri(const struct argument *argument)
{
	if (uri_normalize(argument->member, argument->value) != 0)
		return expected(argument, "a URI such as sip:ana@mcptt.example.org");
	return 0;
}

static bool parse_unicast(struct addr *addr, const char *text)
{
	return addr_parse_host(addr, text, 0) == 0 && !addr_is_wildcard(addr) &&
	       !addr_is_multicast(addr);
}

static int take_bind(const struct argument *argument)
{
	if (!parse_unicast(argument->member, argument->value))
		return expected(argument, "one IP address of this machine");
	return 0;
}

static int take_group(const struct argument *argument)
{
	if (addr_parse_host(argument->member, argument->value, DISCOVERY_PORT) != 0 ||
	    !addr_is_multicast(argument->member))
		return expected(argument, "a multicast address");
	return 0;
}

static int find_choice(const struct argument *argument, int *choice)
{
	const char *const *choices = argument->row->choices;
	struct buf list = { 0 };

	for (int i = 0; choices[i]; i++) {
		if (strcmp(choices[i], argument->value) == 0) {
			*choice = i;
			return 0;
		}
	}
	for (int i = 0; choices[i]; i++)
		buf_printf(&list, "%s%s", i == 0 ? "" : choices[i + 1] ? ", " : " or ", choices[i]);
	expected(argument, buf_text(&list));
	buf_free(&list);
	return EINVAL;
}

static int take_choice(const struct argument *argument)
{
	return find_choice(argument, argument->member);
}

static int take_codec(const struct argument *argument)
{
	struct options *options = argument->options;
	int kind;

	if (find_choice(argument, &kind) != 0)
		return EINVAL;
	for (size_t i = 0; i < options->codec_count; i++) {
		if (options->codecs[i] == (enum codec_kind)kind)
			return 0;
	}
	options->codecs[options->codec_count++] = kind;
	return 0;
}

static int take_priority(const struct argument *argument)
{
	uint64_t priority;

	if (!text_to_uint(argument->value, strlen(argument->value), UINT8_MAX, &priority))
		return expected(argument, "a number from 0 to 255");
	argument->options->priority = priority;
	return 0;
}

static int take_setting(const struct argument *argument)
{
	return settings_assign(argument->member, argument->value, argument->error);
}

static int take_server(const struct argument *argument)
{
	struct options *options = argument->options;
	const char *text = argument->value;
	size_t host_len = text[0] == '[' ? strcspn(text, "]") : strcspn(text, ":");
	const char *rest = text + host_len + (text[host_len] == ']');
	uint64_t port = 0;

	if (host_len == 0 || strpbrk(text, "/@; ") ||
	    !text_format(options->server_host, URI_SIZE, "%.*s", (int)(rest - text), text) ||
	    (*rest && (*rest != ':' ||
		       !text_to_uint(rest + 1, strlen(rest + 1), UINT16_MAX, &port) || !port)))
		return expected(argument, "HOST or HOST:PORT, with an IPv6 address in brackets");
	options->server_port = port;
	return 0;
}

static int take_peer(const struct argument *argument)
{
	struct options *options = argument->options;
	const char *equals = strrchr(argument->value, '=');
	struct discovery_binding peer = { 0 };
	struct discovery_binding *items;
	char user[3 * URI_SIZE];

	if (!equals ||
	    !text_format(user, sizeof(user), "%.*s", (int)(equals - argument->value),
			 argument->value) ||
	    uri_normalize(peer.user, user) != 0 || !parse_unicast(&peer.address, equals + 1))
		return expected(argument, "MCPTT_ID=ADDRESS");
	for (size_t i = 0; i < options->peers.count; i++) {
		if (strcmp(options->peers.items[i].user, peer.user) == 0)
			return expected(argument, "each user once");
	}
	if (options->peers.count == PEERS_MAX)
		return expected(argument, "at most 256 users");
	items = reallocarray(options->peers.items, options->peers.count + 1, sizeof(peer));
	if (!items)
		return ENOMEM;
	options->peers.items = items;
	items[options->peers.count++] = peer;
	return 0;
}

static int take_layer2_id(const struct argument *argument)
{
	uint8_t id[DISCOVERY_LAYER2_LEN];

	if (!text_from_hex(id, sizeof(id), argument->value))
		return expected(argument, "six hexadecimal digits");
	argument->options->layer2_id = id[0] << 16 | id[1] << 8 | id[2];
	return 0;
}

#define AT(member) offsetof(struct options, member)

static const struct option_row rows[] = {
	{ "id", "MCPTT_ID", ANYWHERE, take_uri, AT(id), "who you are", NULL },
	{ "bind", "ADDRESS", ANYWHERE, take_bind, AT(bind), "the local IP address", NULL },
	{ "profile", "FILE", ANYWHERE, take_text, AT(profile), "a users file that lists you",
	  NULL },
	{ "json", NULL, ANYWHERE, take_flag, AT(json), "write events as JSON", NULL },
	{ "play", "FILE", ANYWHERE, take_another, AT(audio.play),
	  "speak this WAV file; with several, each talk burst takes the next", NULL },
	{ "record", "FILE", ANYWHERE, take_text, AT(audio.record),
	  "write what you hear to this WAV file", NULL },
	{ "microphone", "DEVICE", ANYWHERE, take_text, AT(audio.microphone),
	  "an ALSA device, such as default", NULL },
	{ "speaker", "DEVICE", ANYWHERE, take_text, AT(audio.speaker), "likewise", NULL },
	{ "codec", "NAME", ANYWHERE, take_codec, 0,
	  "amr-wb, amr-wb-octet or pcmu; may be repeated (default: all)", codec_names },
	{ "priority", "N", ANYWHERE, take_priority, 0, "floor priority to ask for, 0 to 255",
	  NULL },
	{ "no-queueing", NULL, ANYWHERE, take_flag, AT(no_queueing),
	  "be denied the floor rather than wait for it", NULL },
	{ "keys", "FILE", ANYWHERE, take_another, AT(key_files),
	  "your MIKEY-SAKKE keys; may be repeated", NULL },
	{ "encrypt", "HOW", ANYWHERE, take_choice, AT(encryption),
	  "none, sdes or end-to-end (default: end-to-end with --keys)", encryption_names },
	{ "accept-weaker", NULL, ANYWHERE, take_flag, AT(accept_weaker),
	  "take calls with less protection than --encrypt", NULL },
	{ "set", "NAME=VALUE", ANYWHERE, take_setting, AT(settings), "change a timer or counter",
	  NULL },
	{ "list-settings", NULL, ANYWHERE, take_flag, AT(list_settings),
	  "list the timers and counters", NULL },
	{ "help", NULL, ANYWHERE, take_flag, AT(help), "show this text", NULL },
	{ "version", NULL, ANYWHERE, take_flag, AT(version), "show the version", NULL },

	{ "server", "HOST:PORT", ON_NETWORK, take_server, 0, "mcpttd, or the SIP core before it",
	  NULL },
	{ "transport", "NAME", ON_NETWORK, take_choice, AT(transport), "udp (default), tcp or tls",
	  transport_names },
	{ "tls-folder", "FOLDER", ON_NETWORK, take_text, AT(tls_folder),
	  "holds cafile.pem, and agent.pem for a client certificate", NULL },
	{ "password-file", "FILE", ON_NETWORK, take_text, AT(password_file),
	  "holds the password for SIP Digest", NULL },
	{ "password", "TEXT", ON_NETWORK, take_secret, AT(password), "the password itself", NULL },
	{ "auth-user", "NAME", ON_NETWORK, take_text, AT(auth_user),
	  "Digest user name (default: the public identity's user part)", NULL },
	{ "token-file", "FILE", ON_NETWORK, take_text, AT(token_file),
	  "holds an access token; read at each registration", NULL },
	{ "public-id", "URI", ON_NETWORK, take_uri, AT(public_id),
	  "your SIP identity (default: the MCPTT ID)", NULL },
	{ "client-id", "URN", ON_NETWORK, take_text, AT(client_id),
	  "names this device (default: made from the identity and address)", NULL },
	{ "service-uri", "URI", ON_NETWORK, take_uri, AT(service_uri),
	  "the server's (default: sip:mcptt@ and the ID's domain, or the server's host)", NULL },
	{ "answer-mode", "MODE", ON_NETWORK, take_choice, AT(answer_mode),
	  "manual (default) or automatic, for calls that name no mode", profile_answer_mode_names },
	{ "resource-priority", "VALUE", ON_NETWORK, take_text, AT(resource_priority),
	  "for emergencies (default: mcpttp.15)", NULL },
	{ "peril-priority", "VALUE", ON_NETWORK, take_text, AT(imminent_peril_priority),
	  "the same for imminent peril (default: mcpttp.10)", NULL },
	{ "csk", "IDENTITY", ON_NETWORK, take_text, AT(csk_for),
	  "protect floor control: send a key to the server of this identity", NULL },

	{ "off-network", NULL, OFF_NETWORK, take_flag, AT(off_network), "call without a server",
	  NULL },
	{ "peer", "MCPTT_ID=ADDRESS", OFF_NETWORK, take_peer, 0, "a fixed entry; may be repeated",
	  NULL },
	{ "discovery", "MODE", OFF_NETWORK, take_choice, AT(discovery),
	  "announce, request or off (default: off with --peer or on loopback)", discovery_names },
	{ "discovery-group", "ADDRESS", OFF_NETWORK, take_group, AT(discovery_group),
	  "(default: " GROUP_V4 " or " GROUP_V6 ")", NULL },
	{ "layer2-id", "HEX", OFF_NETWORK, take_layer2_id, 0, "six digits (default: random)",
	  NULL },
};

static const struct option_row *find_row(const char *arg)
{
	size_t len = strcspn(arg, "=");

	for (size_t i = 0; i < ARRAY_LEN(rows); i++) {
		if (strncmp(arg, "--", 2) == 0 && strlen(rows[i].name) + 2 == len &&
		    strncmp(arg + 2, rows[i].name, len - 2) == 0)
			return &rows[i];
	}
	return NULL;
}

/* Notes in `used` an option of each scope that was given. */
static int take_arguments(struct options *options, char **args, const char *used[],
			  struct buf *error)
{
	int err = 0;

	while (*args && !err) {
		char *arg = *args++;
		const struct option_row *row = find_row(strcmp(arg, "-h") == 0 ? "--help" : arg);
		char *value = strchr(arg, '=');

		if (!row) {
			buf_printf(error, "there is no option '%.*s'", (int)strcspn(arg, "="), arg);
			return EINVAL;
		}
		if (value)
			value++;
		else if (row->value && *args)
			value = *args++;
		if (row->value ? !value || !value[0] : value != NULL) {
			buf_printf(error, "--%s takes %s", row->name,
				   row->value ? row->value : "no value");
			return EINVAL;
		}
		used[row->scope] = row->name;
		err = row->take(&(struct argument){ options, row, (char *)options + row->offset,
						    value, error });
	}
	return err;
}

static void fill_in_defaults(struct options *options)
{
	bool is_v6 = addr_family(&options->bind) == AF_INET6;
	bool discovers = options->peers.count == 0 && !addr_is_loopback(&options->bind);

	if (options->codec_count == 0) {
		for (; options->codec_count < CODEC_KIND_COUNT; options->codec_count++)
			options->codecs[options->codec_count] = options->codec_count;
	}
	if (options->encryption == OPTION_UNSET)
		options->encryption =
			options->key_files.count ? ENCRYPTION_END_TO_END : ENCRYPTION_NONE;
	if (options->discovery == OPTION_UNSET)
		options->discovery = discovers ? DISCOVERY_ANNOUNCE : DISCOVERY_OFF;
	if (!addr_is_set(&options->discovery_group))
		addr_parse_host(&options->discovery_group, is_v6 ? GROUP_V6 : GROUP_V4,
				DISCOVERY_PORT);
	if (!options->server_port)
		options->server_port =
			options->transport == TRANSPORT_TLS ? PORT_OF_SIP_TLS : PORT_OF_SIP;
}

static const char *off_network_conflict(const struct options *options)
{
	int family = addr_family(&options->bind);

	if (!addr_is_set(&options->bind))
		return "--off-network needs --bind";
	if (options->encryption == ENCRYPTION_SDES)
		return "off-network signalling is readable by anyone, so SDES would hide nothing";
	if (addr_family(&options->discovery_group) != family)
		return "--discovery-group and --bind are not of one IP version";
	for (size_t i = 0; i < options->peers.count; i++) {
		if (addr_family(&options->peers.items[i].address) != family)
			return "--peer and --bind are not of one IP version";
	}
	return NULL;
}

static const char *conflict(const struct options *options)
{
	if (!options->id[0])
		return "--id is required";
	if (!options->off_network && !options->server_host[0])
		return "either --server or --off-network is required";
	if (options->audio.microphone && options->audio.play.count)
		return "--play and --microphone exclude each other";
	if (options->password && options->password_file)
		return "--password and --password-file exclude each other";
	if (options->encryption == ENCRYPTION_END_TO_END && options->key_files.count == 0)
		return "--encrypt end-to-end needs --keys";
	if (options->csk_for && options->key_files.count == 0)
		return "--csk needs --keys";
	if ((options->transport == TRANSPORT_TLS) != (options->tls_folder != NULL))
		return "--transport tls and --tls-folder need each other";
	return options->off_network ? off_network_conflict(options) : NULL;
}

int options_parse(struct options *options, int argc, char **argv, struct buf *error)
{
	const char *used[OFF_NETWORK + 1] = { 0 };
	const char *problem;
	int err;

	*options = (struct options){ .priority = OPTION_UNSET,
				     .encryption = OPTION_UNSET,
				     .transport = TRANSPORT_UDP,
				     .answer_mode = OPTION_UNSET,
				     .resource_priority = "mcpttp.15",
				     .imminent_peril_priority = "mcpttp.10",
				     .discovery = OPTION_UNSET,
				     .layer2_id = random_u32() >> 8 };
	settings_init(&options->settings);
	err = take_arguments(options, argv + (argc > 0), used, error);
	if (err || options->help || options->version || options->list_settings)
		return err;
	fill_in_defaults(options);
	if (options->off_network && used[ON_NETWORK])
		buf_printf(error, "--%s does not go with --off-network", used[ON_NETWORK]);
	else if (!options->off_network && used[OFF_NETWORK])
		buf_printf(error, "--%s needs --off-network", used[OFF_NETWORK]);
	else if ((problem = conflict(options)) != NULL)
		buf_add_text(error, problem);
	else
		return 0;
	return EINVAL;
}

void options_free(struct options *options)
{
	text_list_free(&options->audio.play);
	text_list_free(&options->key_files);
	free(options->peers.items);
	if (options->password)
		explicit_bzero(options->password, strlen(options->password));
	free(options->password);
}

void options_describe(FILE *out)
{
	static const char *const titles[] = { "Options", "On-network", "Off-network" };

	for (size_t i = 0; i < ARRAY_LEN(rows); i++) {
		char usage[64];

		if (i == 0 || rows[i].scope != rows[i - 1].scope)
			fprintf(out, "\n%s:\n", titles[rows[i].scope]);
		text_format(usage, sizeof(usage), "--%s %s", rows[i].name,
			    rows[i].value ? rows[i].value : "");
		fprintf(out, "  %-26s %s\n", usage, rows[i].meaning);
	}
}
