#include "tools/ue/onnet/agent.h"

#include <errno.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_parser.h>
#include <sofia-sip/sip_status.h>
#include <sofia-sip/tport_tag.h>

#include "lib/base/random.h"
#include "lib/base/text.h"
#include "lib/json/file.h"
#include "lib/sip/digest_hash.h"
#include "tools/ue/udp.h"

#define ALLOWED_METHODS "INVITE, ACK, CANCEL, BYE, UPDATE, INFO, OPTIONS"
#define MAX_MESSAGE_BYTES 262144
#define TLS_CHAIN_DEPTH 8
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
	char host[ADDR_TEXT_SIZE];
	int err = 0;

	if (addr_parse_host(server, options->server_host, 0) != 0 &&
	    (err = look_up(agent, options->server_host, error)) != 0)
		return err;
	addr_set_port(server, options->server_port);
	agent->server.transport = options->transport;
	if (!addr_is_set(ours))
		err = udp_address_towards(ours, server);
	else if (addr_family(ours) != addr_family(server))
		err = EAFNOSUPPORT;
	if (err)
		buf_printf(error, "cannot reach %s: %s", options->server_host, strerror(err));
	/* The library connects to maddr, and checks a certificate against the host. */
	text_format(agent->route, sizeof(agent->route), "sip:%s:%u;maddr=%s;transport=%s",
		    options->server_host, options->server_port, addr_format_uri_host(server, host),
		    transport_names[options->transport]);
	return err;
}

/*
 * The same at each start, so that a handset that crashed replaces its old binding (RFC 9562 B.2).
 * But a server keeps a device's CSK, so a handset without one must be another device.
 */
static void make_client_id(struct agent *agent)
{
	char host[ADDR_TEXT_SIZE];
	const char *names[] = { agent->public_id, addr_format_host(&agent->handset->address, host),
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

	uri_host(domain, options->id);
	if (options->service_uri[0])
		uri_escape(agent->service_uri, options->service_uri);
	else
		text_format(agent->service_uri, sizeof(agent->service_uri), "sip:mcptt@%s",
			    domain[0] ? domain : options->server_host);
	uri_escape(agent->public_id, public_id);
	text_format(agent->registrar, sizeof(agent->registrar), "sip:%s",
		    uri_host(part, public_id)[0] ? part : options->server_host);
	text_copy(agent->auth_user, sizeof(agent->auth_user),
		  options->auth_user ? options->auth_user : uri_user(part, public_id));
	if (options->client_id)
		text_copy(agent->client_id, sizeof(agent->client_id), options->client_id);
	else
		make_client_id(agent);
	if (options->password_file)
		return agent_read_secret(options->password_file, &agent->password, error);
	if (password)
		buf_add_text(&agent->password, password);
	return 0;
}

static int check_tls_folder(const char *folder, struct buf *error)
{
	char path[4096];

	text_format(path, sizeof(path), "%s/cafile.pem", folder);
	if (access(path, R_OK) == 0)
		return 0;
	buf_printf(error, "cannot read %s: %s", path, strerror(errno));
	return ENOENT;
}

static int start_listening(struct agent *agent, struct buf *error)
{
	const struct options *options = agent->handset->options;
	const char *transport = transport_names[options->transport];
	const char *tls = options->tls_folder;
	char host[ADDR_TEXT_SIZE];
	char url[2 * ADDR_TEXT_SIZE];
	const char *port;

	if (tls && check_tls_folder(tls, error) != 0)
		return ENOENT;
	text_format(url, sizeof(url), "%s:%s:*;transport=%s", tls ? "sips" : "sip",
		    addr_format_uri_host(&agent->handset->address, host), transport);
	if (nta_agent_add_tport(agent->nta, URL_STRING_MAKE(url), TPTAG_STUN_SERVER(0),
				TAG_IF(tls, TPTAG_CERTIFICATE(tls)),
				TPTAG_TLS_VERIFY_POLICY(TPTLS_VERIFY_SUBJECTS_OUT),
				TPTAG_TLS_VERIFY_DEPTH(TLS_CHAIN_DEPTH), TAG_END()) < 0) {
		buf_printf(error, "cannot listen on %s: %s", host, strerror(errno));
		return EIO;
	}
	port = sip_via_port(nta_agent_via(agent->nta), NULL);
	text_format(agent->address, sizeof(agent->address), "%s:%s", host, port ? port : "5060");
	text_format(agent->contact, sizeof(agent->contact), "<sip:ue@%s;transport=%s>;%s;%s",
		    agent->address, transport, MCPTT_TAG, MCPTT_ICSI_TAG);
	return 0;
}

/* nta has an event loop of its own. */
static void on_poll(struct timer *timer)
{
	timer_start(timer, 2);
	su_root_step(CONTAINER_OF(timer, struct agent, poll)->root, 0);
}

int agent_open(struct agent *agent, struct handset *handset, struct buf *error)
{
	const url_string_t *no_listener = (url_string_t *)-1;
	unsigned t1 = handset->options->settings.sip_t1_ms;
	int err;

	agent->handset = handset;
	if ((err = find_server(agent, error)) != 0 || (err = choose_identities(agent, error)) != 0)
		return err;
	su_init();
	agent->root = su_root_create(NULL);
	if (!agent->root)
		return ENOMEM;
	timer_init(&agent->poll, handset->loop, on_poll);
	timer_start(&agent->poll, 0);
	agent->parser = sip_extend_mclass(NULL);
	if (agent->parser)
		agent->nta = nta_agent_create(agent->root, no_listener, NULL, NULL, NTATAG_UA(1),
					      NTATAG_MCLASS(agent->parser), NTATAG_CLIENT_RPORT(1),
					      NTATAG_SIP_T1(t1), NTATAG_SIP_T1X64(64 * t1),
					      NTATAG_MAXSIZE(MAX_MESSAGE_BYTES),
					      NTATAG_UDP_MTU(UDP_DATAGRAM_MAX), TAG_END());
	return agent->nta ? start_listening(agent, error) : ENOMEM;
}

void agent_close(struct agent *agent)
{
	if (agent->nta) {
		/* Finished transactions are freed by a message that the library sends itself. */
		su_root_step(agent->root, 0);
		nta_agent_destroy(agent->nta);
	}
	timer_destroy(&agent->poll);
	if (agent->root) {
		su_root_destroy(agent->root);
		su_deinit();
	}
	free(agent->parser);
	buf_free(&agent->password);
}

nta_leg_t *agent_new_leg(struct agent *agent, const char *to, nta_request_f *on_request,
			 void *owner)
{
	char from_header[AGENT_TEXT_SIZE];
	char to_header[AGENT_TEXT_SIZE];
	char call_id[2 * AGENT_TAG_SIZE - 1];
	char tag[AGENT_TAG_SIZE];

	random_token(call_id, sizeof(call_id));
	random_token(tag, sizeof(tag));
	text_format(from_header, sizeof(from_header), "<%s>;tag=%s", agent->public_id, tag);
	text_format(to_header, sizeof(to_header), "<%s>", to);
	return nta_leg_tcreate(agent->nta, on_request, owner, SIPTAG_FROM_STR(from_header),
			       SIPTAG_TO_STR(to_header), SIPTAG_CALL_ID_STR(call_id), TAG_END());
}

void agent_introduce(const struct agent *agent, struct content *content)
{
	content_header(content, "Contact", agent->contact);
	content_header(content, "Allow", ALLOWED_METHODS);
	content_header(content, "Supported", "timer");
}

void agent_reply(const struct agent *agent, nta_incoming_t *request, int status,
		 struct content *content)
{
	const char *phrase = status == 469 ? "Bad Info Package" : sip_status_phrase(status);
	msg_t *msg = content_to_msg(agent->nta, content);

	if (msg && nta_incoming_complete_response(request, msg, status, phrase, TAG_END()) == 0)
		nta_incoming_mreply(request, msg);
	else
		msg_destroy(msg);
	if (content)
		content_free(content);
}

void agent_conclude(const struct agent *agent, nta_incoming_t *request, int status,
		    const char *warning)
{
	struct content content = { 0 };

	if (warning)
		content_headerf(&content, "Warning", "399 %s \"%s\"", agent->address, warning);
	if (status == 405)
		content_header(&content, "Allow", ALLOWED_METHODS);
	agent_reply(agent, request, status, &content);
	nta_incoming_destroy(request);
}

/* The request keeps the message alive. */
bool agent_admit(const struct agent *agent, nta_incoming_t *request, struct message *message)
{
	static const char *understood[] = { "timer", NULL };
	sip_supported_t supported[1];

	message_init(message, nta_incoming_getrequest(request), agent->server.transport);
	msg_destroy(message->msg);
	sip_supported_init(supported)->k_items = understood;
	if (message_method(message) == METHOD_ACK) {
		nta_incoming_destroy(request);
		return false;
	}
	if (!addr_same_host(&message->source.addr, &agent->server.addr)) {
		agent_conclude(agent, request, 403, NULL);
		return false;
	}
	if (nta_check_required(request, message->sip, supported, TAG_END()) != 0) {
		nta_incoming_destroy(request);
		return false;
	}
	return true;
}
