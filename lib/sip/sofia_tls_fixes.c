#include "lib/sip/sofia_tls_fixes.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdbool.h>
#include <string.h>

#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <sofia-sip/su_config.h>
#include <sofia-sip/sofia_features.h>

/* The library exports these, but no header declares them. */
void tls_free(void *tls);
int tls_connect(void *magic, void *wait, void *transport);

static void (*library_tls_free)(void *tls);
static int (*library_tls_connect)(void *magic, void *wait, void *transport);
static int (*openssl_shutdown)(SSL *connection);
static const X509V3_EXT_METHOD *(*openssl_extension_method)(X509_EXTENSION *extension);

/* Later releases free these things themselves. */
static bool library_leaks;

static _Thread_local bool in_tls_free;
static _Thread_local SSL *shut_down;

static _Thread_local bool in_tls_connect;
static _Thread_local GENERAL_NAMES *names;
static _Thread_local STACK_OF(CONF_VALUE) * name_texts;

/*
 * tls_free shuts a connection down and lets go of its BIO and context, but never frees it. It is
 * caught here, with a further hold on those two for SSL_free to give up.
 */
int SSL_shutdown(SSL *s)
{
	if (in_tls_free && SSL_get_rbio(s)) {
		BIO_up_ref(SSL_get_rbio(s));
		SSL_CTX_up_ref(SSL_get_SSL_CTX(s));
		shut_down = s;
	}
	return openssl_shutdown(s);
}

void tls_free(void *tls)
{
	in_tls_free = library_leaks;
	library_tls_free(tls);
	in_tls_free = false;
	SSL_free(shut_down);
	shut_down = NULL;
}

static void free_names(void)
{
	GENERAL_NAMES_free(names);
	sk_CONF_VALUE_pop_free(name_texts, X509V3_conf_free);
	names = NULL;
	name_texts = NULL;
}

static STACK_OF(CONF_VALUE) *
	list_names(const X509V3_EXT_METHOD *method, void *decoded, STACK_OF(CONF_VALUE) * list)
{
	free_names();
	names = decoded;
	name_texts = i2v_GENERAL_NAMES((X509V3_EXT_METHOD *)method, names, list);
	return name_texts;
}

/* tls_connect decodes and lists the names in the peer's certificate, and frees neither result. */
const X509V3_EXT_METHOD *X509V3_EXT_get(X509_EXTENSION *extension)
{
	static _Thread_local X509V3_EXT_METHOD remembering;
	const X509V3_EXT_METHOD *method = openssl_extension_method(extension);

	if (!in_tls_connect || !method || method->ext_nid != NID_subject_alt_name)
		return method;
	remembering = *method;
	remembering.i2v = list_names;
	return &remembering;
}

int tls_connect(void *magic, void *wait, void *transport)
{
	int result;

	in_tls_connect = library_leaks;
	result = library_tls_connect(magic, wait, transport);
	in_tls_connect = false;
	free_names();
	return result;
}

__attribute__((constructor)) static void find_library_functions(void)
{
	library_leaks = strstr(sofia_sip_name_version, "-1.12.11") != NULL;
	library_tls_free = dlsym(RTLD_NEXT, "tls_free");
	library_tls_connect = dlsym(RTLD_NEXT, "tls_connect");
	openssl_shutdown = dlsym(RTLD_NEXT, "SSL_shutdown");
	openssl_extension_method = dlsym(RTLD_NEXT, "X509V3_EXT_get");
}

int sofia_tls_fixes_check(void)
{
	return openssl_shutdown && openssl_extension_method ? 0 : ENOTSUP;
}
