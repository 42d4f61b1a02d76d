#include "lib/sip/tls.h"

#include <errno.h>
#include <stdlib.h>

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "lib/wire/span.h"

#define CHAIN_DEPTH 8

struct tls {
	SSL_CTX *context;
	bool require_client_certificate;
	int64_t expiry_ms;
};

static void note_expiry(struct tls *tls, const X509 *certificate)
{
	struct tm utc = { 0 };

	if (!certificate || !ASN1_TIME_to_tm(X509_get0_notAfter(certificate), &utc))
		return;

	int64_t at_ms = (int64_t)timegm(&utc) * 1000;

	if (at_ms < tls->expiry_ms)
		tls->expiry_ms = at_ms;
}

static int load_files(SSL_CTX *context, const struct tls_settings *settings, struct buf *error)
{
	SSL_CTX_set_default_passwd_cb_userdata(context, ""); /* never prompt */
	if (settings->certificate &&
	    !SSL_CTX_use_certificate_chain_file(context, settings->certificate))
		buf_printf(error, "certificate: %s: expected a certificate in PEM form",
			   settings->certificate);
	else if (settings->certificate &&
		 (!SSL_CTX_use_PrivateKey_file(context, settings->key, SSL_FILETYPE_PEM) ||
		  !SSL_CTX_check_private_key(context)))
		buf_printf(error,
			   "key: %s: expected the certificate's key in PEM form, without a "
			   "passphrase",
			   settings->key);
	else if (settings->ca ? !SSL_CTX_load_verify_file(context, settings->ca)
			      : !SSL_CTX_set_default_verify_paths(context))
		buf_printf(error, "ca: %s: expected one or more certificates in PEM form",
			   settings->ca ? settings->ca : X509_get_default_cert_file());
	else
		return 0;
	return EINVAL;
}

/* No session is resumed, so that each new connection meets the files that are in force. */
static void set_policy(SSL_CTX *context)
{
	if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
		SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
	SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET |
					     SSL_OP_CIPHER_SERVER_PREFERENCE |
					     SSL_OP_IGNORE_UNEXPECTED_EOF);
	SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
	SSL_CTX_set_num_tickets(context, 0);
	SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE |
					  SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
					  SSL_MODE_RELEASE_BUFFERS);
	SSL_CTX_set_verify_depth(context, CHAIN_DEPTH);
}

int tls_load(struct tls **tlsp, const struct tls_settings *settings, struct buf *error)
{
	struct tls *tls = calloc(1, sizeof(*tls));
	STACK_OF(X509) *chain = NULL;

	if (!tls)
		return ENOMEM;
	tls->context = SSL_CTX_new(TLS_method());

	int err = tls->context ? load_files(tls->context, settings, error) : ENOMEM;

	ERR_clear_error();
	if (err) {
		tls_unload(tls);
		return err;
	}
	set_policy(tls->context);
	tls->require_client_certificate = settings->require_client_certificate;
	tls->expiry_ms = INT64_MAX;
	note_expiry(tls, SSL_CTX_get0_certificate(tls->context));
	SSL_CTX_get0_chain_certs(tls->context, &chain);
	for (int i = 0; i < sk_X509_num(chain); i++)
		note_expiry(tls, sk_X509_value(chain, i));
	*tlsp = tls;
	return 0;
}

void tls_unload(struct tls *tls)
{
	if (tls)
		SSL_CTX_free(tls->context);
	free(tls);
}

int64_t tls_expiry_ms(const struct tls *tls)
{
	return tls->expiry_ms;
}

/* RFC 5922 7.1: a sip: URI without a user names a domain. */
static bool uri_names(const ASN1_IA5STRING *uri, const char *host)
{
	struct span text = { (const char *)ASN1_STRING_get0_data(uri),
			     (size_t)ASN1_STRING_length(uri) };

	if (memchr(text.data, '@', text.len) || !span_skip(&text, "sip:") ||
	    !span_skip(&text, host))
		return false;
	return !text.len || text.data[0] == ':' || text.data[0] == ';';
}

/* RFC 5922 7.1, 7.2: the common name counts only without subjectAltName, and a wildcard never. */
static bool certificate_names(X509 *certificate, const struct hop *peer)
{
	GENERAL_NAMES *names = X509_get_ext_d2i(certificate, NID_subject_alt_name, NULL, NULL);
	unsigned flags =
		X509_CHECK_FLAG_NO_WILDCARDS | (names ? X509_CHECK_FLAG_NEVER_CHECK_SUBJECT : 0);
	char address[ADDR_TEXT_SIZE];
	const char *host = peer->name[0] ? peer->name : addr_format_host(&peer->addr, address);
	bool found = (!peer->name[0] && X509_check_ip_asc(certificate, host, 0) == 1) ||
		     X509_check_host(certificate, host, 0, flags, NULL) == 1;

	for (int i = 0; !found && i < sk_GENERAL_NAME_num(names); i++) {
		const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, i);

		found = name->type == GEN_URI && uri_names(name->d.uniformResourceIdentifier, host);
	}
	GENERAL_NAMES_free(names);
	return found;
}

static int verify_server(int chain_is_good, X509_STORE_CTX *store)
{
	const SSL *session =
		X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx());
	const struct hop *peer = SSL_get_app_data(session);

	if (!chain_is_good || X509_STORE_CTX_get_error_depth(store) > 0 ||
	    certificate_names(X509_STORE_CTX_get0_cert(store), peer))
		return chain_is_good;
	X509_STORE_CTX_set_error(store, peer->name[0] ? X509_V_ERR_HOSTNAME_MISMATCH
						      : X509_V_ERR_IP_ADDRESS_MISMATCH);
	return 0;
}

SSL *tls_session_new(const struct tls *tls, int fd, const struct hop *peer)
{
	SSL *session = tls ? SSL_new(tls->context) : NULL;
	bool sends_name = !peer->accepted && peer->name[0]; /* RFC 6066 3: never an address */

	if (!session || !SSL_set_fd(session, fd) || !SSL_set_app_data(session, (void *)peer) ||
	    (sends_name && !SSL_set_tlsext_host_name(session, peer->name))) {
		SSL_free(session);
		return NULL;
	}
	if (!peer->accepted) {
		SSL_set_verify(session, SSL_VERIFY_PEER, verify_server);
		SSL_set_connect_state(session);
		return session;
	}
	if (tls->require_client_certificate)
		SSL_set_verify(session, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
	SSL_set_accept_state(session);
	return session;
}

const char *tls_session_failure(const SSL *session)
{
	long verdict = SSL_get_verify_result(session);

	return verdict != X509_V_OK ? X509_verify_cert_error_string(verdict)
				    : ERR_reason_error_string(ERR_peek_error());
}
