/* The library reads its certificate, key and authorities from fixed names in one folder. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <openssl/err.h>
#include <openssl/ssl.h>

#include "lib/base/text.h"
#include "server/sip/private.h"

#define IDENTITY_FILE "agent.pem"
#define AUTHORITIES_FILE "cafile.pem"
#define PATH_SIZE (TLS_FOLDER_SIZE + 16)

static const char *authorities(const struct config_tls *tls)
{
	return tls->ca ? tls->ca : X509_get_default_cert_file();
}

/* The library itself starts with an unusable certificate, and then fails each handshake. */
int stack_check_tls(const struct config_tls *tls, struct buf *error)
{
	if (!tls->certificate)
		return 0;

	SSL_CTX *context = SSL_CTX_new(TLS_method());
	size_t before = error->len;

	if (!context)
		return ENOMEM;
	SSL_CTX_set_default_passwd_cb_userdata(context, ""); /* never prompt */
	if (!SSL_CTX_use_certificate_chain_file(context, tls->certificate))
		buf_printf(error, "sip.tls.certificate: %s: expected a certificate in PEM form",
			   tls->certificate);
	else if (!SSL_CTX_use_PrivateKey_file(context, tls->key, SSL_FILETYPE_PEM) ||
		 !SSL_CTX_check_private_key(context))
		buf_printf(error,
			   "sip.tls.key: %s: expected the certificate's key in PEM form, without a "
			   "passphrase",
			   tls->key);
	else if (!SSL_CTX_load_verify_locations(context, authorities(tls), NULL))
		buf_printf(error, "sip.tls.ca: %s: expected one or more certificates in PEM form",
			   authorities(tls));
	SSL_CTX_free(context);
	ERR_clear_error();
	return error->len == before ? 0 : EINVAL;
}

static int append_file(int out, const char *path)
{
	int in = open(path, O_RDONLY | O_CLOEXEC);
	char block[4096];
	ssize_t len;

	if (in < 0)
		return errno;
	do
		len = read(in, block, sizeof(block));
	while (len > 0 && write(out, block, (size_t)len) == len);
	close(in);
	explicit_bzero(block, sizeof(block));
	return len == 0 && write(out, "\n", 1) == 1 ? 0 : EIO;
}

static const char *path_in(char out[PATH_SIZE], const char *folder, const char *name)
{
	text_format(out, PATH_SIZE, "%s/%s", folder, name);
	return out;
}

static int fill_folder(const char *folder, const struct config_tls *tls)
{
	char path[PATH_SIZE];

	if (symlink(authorities(tls), path_in(path, folder, AUTHORITIES_FILE)) != 0)
		return errno;

	int fd = open(path_in(path, folder, IDENTITY_FILE), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
		      0600);

	if (fd < 0)
		return errno;

	int err = append_file(fd, tls->certificate);

	if (!err)
		err = append_file(fd, tls->key);
	close(fd);
	return err;
}

int tls_folder_make(char folder[TLS_FOLDER_SIZE], const struct config_tls *tls, struct buf *error)
{
	/* In memory, so that the key reaches no disk and a full disk does not stop a restart. */
	const char *parent = access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp";
	int err = stack_check_tls(tls, error);

	if (err)
		return err;
	text_format(folder, TLS_FOLDER_SIZE, "%s/mcpttd-tls-XXXXXX", parent);
	err = mkdtemp(folder) ? fill_folder(folder, tls) : errno;
	if (err)
		buf_printf(error, "sip.tls: cannot hand the certificate over in %s: %s", parent,
			   strerror(err));
	return err;
}

void tls_folder_remove(const char *folder)
{
	char path[PATH_SIZE];

	if (!folder[0])
		return;
	unlink(path_in(path, folder, IDENTITY_FILE));
	unlink(path_in(path, folder, AUTHORITIES_FILE));
	rmdir(folder);
}
