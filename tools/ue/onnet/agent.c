#include "tools/ue/onnet/agent.h"

#include <errno.h>
#include <limits.h>
#include <netdb.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/text.h"
#include "lib/json/file.h"
#include "lib/sip/digest_hash.h"
#include "lib/sip/tls.h"
#include "tools/ue/base/udp.h"
#include "tools/ue/onnet/credentials.h"

#define MAX_MESSAGE_BYTES 262144
#define MESSAGE_TIMEOUT_MS 32000
#define PING_MS 100000 /* RFC 5626 4.4.1 */
#define UUID_LEN 16

int agent_read_secret(const char *path, struct buf *secret, struct buf *error)
{
	int err = file_read(path, secret, error);

	if (err || (err = file_decode(path, secret, error)) != 0)
		return err;
	if (strcspn(buf_text(secret), "\r\n") == 0) {
		buf_printf(error, "%s: the first line is empty", path);
		return EINVAL;
	}
	secret->data[strcspn(secret->data, "\r\n")] = '\0';
	return 0;
}

static int look_up(struct agent *agent, const char *name, struct buf *error)
{
	struct addrinfo wanted = { .ai_family = addr_family(&agent->handset->address),
				   .ai_socktype = SOCK_DGRAM };
	struct addrinfo *found;
	int code = getaddrinfo(name, NULL, &wanted, &found);

	if (code != 0) {
		buf_printf(error, "cannot find the server %s: %s", name, gai_strerror(code));
		return ENOENT;
	}
	addr_from_sockaddr(&agent->server.addr, found->ai_addr);
	freeaddrinfo(found);
	return 0;
}

static int find_server(struct agent *agent, struct buf *error)
{
	const struct options *options = agent->handset->options;
	struct addr *server = &agent->server.addr;
	struct addr *ours = &agent->handset->address;
	int err = 0;

	if (addr_parse_host(server, options->server_host, 0) != 0 &&
	    (err = look_up(agent, options->server_host, error)) != 0)
		return err;
	addr_set_port(server, options->server_port);
	agent->server.transport = options->transport;
	hop_set_name(&agent->server, options->server_host);
	if (!addr_is_set(ours))
		err = udp_address_towards(ours, server);
	else if (addr_family(ours) != addr_family(server))
		err = EAFNOSUPPORT;
	if (err)
		buf_printf(error, "cannot reach %s: %s", options->server_host, strerror(err));
	return err;
}

/*
 * The same at each start, so that a handset that crashed replaces its old binding (RFC 9562 B.2).
 * But a server keeps a device's CSK, so a handset without one must be another device.
 */
static void make_client_id(struct agent *agent, const char *public_id)
{
	char host[ADDR_TEXT_SIZE];
	const char *names[] = { public_id, addr_format_host(&agent->handset->address, host),
				agent->handset->keys.has_csk ? "csk" : "" };
	uint8_t hash[HA1_MAX_SIZE] = { 0 };
	char hex[2 * UUID_LEN + 1];

	digest_hash(hash, DIGEST_SHA256, names, ARRAY_LEN(names));
	hash[6] = (hash[6] & 0x0f) | 0x80;
	hash[8] = (hash[8] & 0x3f) | 0x80;
	text_to_hex(hex, hash, UUID_LEN);
	text_format(agent->client_id, sizeof(agent->client_id), "urn:uuid:%.8s-%.4s-%.4s-%.4s-%s",
		    hex, hex + 8, hex + 12, hex + 16, hex + 20);
}

static int choose_identities(struct agent *agent, struct buf *error)
{
	const struct options *options = agent->handset->options;
	const struct profile *profile = agent->handset->profile;
	const char *public_id =
		options->public_id[0] ? options->public_id : profile->public_ids.items[0];
	const char *password = options->password ? options->password : profile->password;
	char domain[URI_SIZE];
	char part[URI_SIZE];
	char escaped[3 * URI_SIZE];

	uri_host(domain, options->id);
	if (options->service_uri[0])
		uri_escape(agent->service_uri, options->service_uri);
	else
		text_format(agent->service_uri, sizeof(agent->service_uri), "sip:mcptt@%s",
			    domain[0] ? domain : options->server_host);
	text_format(agent->public_id, sizeof(agent->public_id), "<%s>",
		    uri_escape(escaped, public_id));
	text_format(agent->registrar, sizeof(agent->registrar), "sip:%s",
		    uri_host(part, public_id)[0] ? part : options->server_host);
	text_copy(agent->auth_user, sizeof(agent->auth_user),
		  options->auth_user ? options->auth_user : uri_user(part, public_id));
	if (options->client_id)
		text_copy(agent->client_id, sizeof(agent->client_id), options->client_id);
	else
		make_client_id(agent, escaped);
	if (options->password_file)
		return agent_read_secret(options->password_file, &agent->password, error);
	if (password)
		buf_add_text(&agent->password, password);
	return 0;
}

static int load_tls(struct agent *agent, const char *folder, struct buf *error)
{
	char ca[PATH_MAX];
	char ours[PATH_MAX];
	struct tls_settings settings = { .ca = ca };

	text_format(ca, sizeof(ca), "%s/cafile.pem", folder);
	text_format(ours, sizeof(ours), "%s/agent.pem", folder);
	if (access(ca, R_OK) != 0) {
		buf_printf(error, "cannot read %s: %s", ca, strerror(errno));
		return ENOENT;
	}
	if (access(ours, F_OK) == 0)
		settings.certificate = settings.key = ours;

	int err = tls_load(&agent->tls, &settings, error);

	if (!err)
		transports_set_tls(stack_transports(agent->stack), agent->tls);
	return err;
}

static int start_listening(struct agent *agent, struct buf *error)
{
	struct transports *transports = stack_transports(agent->stack);
	enum transport transport = agent->server.transport;
	char host[ADDR_TEXT_SIZE];
	int err = transports_listen(transports, transport, &agent->handset->address, NULL);

	if (err) {
		buf_printf(error, "cannot listen on %s: %s",
			   addr_format_uri_host(&agent->handset->address, host), strerror(err));
		return err;
	}
	addr_format(transports_advertised(transports, &agent->server), agent->address);
	text_format(agent->contact, sizeof(agent->contact), "<sip:ue@%s;transport=%s>;%s;%s",
		    agent->address, transport_names[transport], MCPTT_TAG, MCPTT_ICSI_TAG);
	return 0;
}

static bool is_server(void *owner, const struct addr *source)
{
	const struct agent *agent = owner;

	return addr_same_host(source, &agent->server.addr);
}

/* With a transaction, a repeat of a request is not shown to the user again. */
static void on_request(void *owner, struct request *request)
{
	struct agent *agent = owner;
	struct content content = { 0 };

	if (request_keep(request) != 0)
		return;

	const struct message *message = request_message(request);

	if (message_method(message) == METHOD_INVITE) {
		agent->handler->invited(agent, request);
		return;
	}
	if (strcmp(message_method_name(message), "NOTIFY") == 0)
		content_header(&content, "Contact", agent->contact);
	request_reply(request, agent->handler->request(agent, message), NULL, &content);
	content_free(&content);
}

static void on_disconnected(void *owner, const struct hop_failure *failure)
{
	struct agent *agent = owner;

	if (hop_equal(failure->hop, &agent->server))
		agent->handler->disconnected(agent, failure->reason);
}

static bool authorize(void *owner, const struct message *challenge, const char *uri, bool tried,
		      struct buf *credentials)
{
	const struct agent *agent = owner;

	return credentials_write(credentials, agent->auth_user, buf_text(&agent->password),
				 challenge, uri, tried);
}

static int start_stack(struct agent *agent)
{
	static const struct stack_handler handler = { .admits = is_server,
						      .request = on_request,
						      .disconnected = on_disconnected,
						      .authorize = authorize };
	int64_t t1_ms = agent->handset->options->settings.sip_t1_ms;
	const struct stack_settings settings = {
		.transport = { .max_message_bytes = MAX_MESSAGE_BYTES,
			       .message_timeout_ms = MESSAGE_TIMEOUT_MS,
			       .keep_alive_ms = PING_MS },
		/* The server must see each request come from where the REGISTER did. */
		.transaction = { .t1_ms = t1_ms, .udp_mtu_bytes = SIZE_MAX },
		.capabilities = { .allow = "INVITE, ACK, CANCEL, BYE, UPDATE, INFO, OPTIONS, "
					   "NOTIFY, MESSAGE",
				  .supported = "timer",
				  .also_understood = "answermode",
				  .accept = TYPE_SDP ", multipart/mixed, " TYPE_MCPTT_INFO },
		.outbound_proxy = agent->server,
	};

	return stack_new(&agent->stack, agent->handset->loop, &settings, &handler, agent);
}

int agent_open(struct agent *agent, struct handset *handset, const struct agent_handler *handler,
	       struct buf *error)
{
	const char *tls_folder = handset->options->tls_folder;

	agent->handset = handset;
	agent->handler = handler;

	int err = find_server(agent, error);

	if (!err)
		err = choose_identities(agent, error);
	if (!err)
		err = start_stack(agent);
	if (!err && tls_folder)
		err = load_tls(agent, tls_folder, error);
	return err ? err : start_listening(agent, error);
}

void agent_close(struct agent *agent)
{
	stack_free(agent->stack);
	tls_unload(agent->tls);
	buf_free(&agent->password);
}

void agent_add_contact(const struct agent *agent, struct content *content)
{
	content_header(content, "Contact", agent->contact);
	stack_add_capabilities(agent->stack, content);
}

void agent_add_service(const struct agent *agent, struct content *content)
{
	content_header(content, "Accept-Contact", "*;" MCPTT_TAG ";require;explicit");
	content_header(content, "Accept-Contact", "*;" MCPTT_ICSI_TAG ";require;explicit");
	content_header(content, "P-Preferred-Service", MCPTT_ICSI);
	content_header(content, "P-Preferred-Identity", agent->public_id);
}

void agent_add_product(struct content *content)
{
	content_header(content, "User-Agent", "mcptt-ue/" MCPTT_VERSION);
}

void agent_add_warning(const struct agent *agent, const char *warning, struct content *content)
{
	if (warning)
		content_headerf(content, "Warning", "399 %s \"%s\"", agent->address, warning);
}

int agent_send_to_service(const struct agent *agent, struct standalone *request, const char *method,
			  struct content *content)
{
	char to[AGENT_TEXT_SIZE];
	const struct standalone_target target = { .method = method,
						  .uri = agent->service_uri,
						  .from = agent->public_id,
						  .to = to,
						  .hop = &agent->server };

	text_format(to, sizeof(to), "<%s>", agent->service_uri);
	agent_add_service(agent, content);
	agent_add_product(content);

	int err = standalone_send(request, &target, content);

	content_free(content);
	return err;
}
