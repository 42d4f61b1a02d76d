/*
 * The ciphers that libsrtp2 runs on: Nettle's, through libsrtp2's interface for replacing them.
 * Debian builds it on NSS, where a context takes 18 kB, a packet costs more than its relaying, and
 * both grow with the number of keys in use.
 */
#ifndef LIB_SRTP_CIPHERS_H
#define LIB_SRTP_CIPHERS_H

#include <srtp2/auth.h>
#include <srtp2/cipher.h>

extern const srtp_cipher_type_t cipher_aes_128_gcm; /* RFC 7714 */
extern const srtp_cipher_type_t cipher_aes_128_cm;  /* RFC 3711 4.1.1, and the key derivation */
extern const srtp_auth_type_t cipher_hmac_sha1;     /* RFC 3711 4.2.1 */

#endif
