/* What eccsi.c and sakke.c share of wolfSSL. */
#ifndef LIB_KEYS_WOLF_H
#define LIB_KEYS_WOLF_H

#include <wolfssl/options.h> /* first: it sets the layout of the structs */

#include <wolfssl/wolfcrypt/ecc.h>
#include <wolfssl/wolfcrypt/error-crypt.h>
#include <wolfssl/wolfcrypt/random.h>

/* Starts the library, once. Returns one of its results. */
int wolf_start(void);
/* Ends an operation: frees the calling thread's cache, and turns a result into an errno value. */
int wolf_finish(int result);

#endif
