#ifdef WITH_MIKEY

#include "lib/keys/wolf.h"

#include <errno.h>
#include <pthread.h>

#include "lib/keys/ibc.h"

const bool ibc_built_in = true;

static int start_result;

static void start(void)
{
	start_result = wolfCrypt_Init();
}

int wolf_start(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, start);
	return start_result;
}

int wolf_finish(int result)
{
	/* It holds multiples of every point used twice, and would outlive the thread. */
	wc_ecc_fp_free();
	if (result == 0)
		return 0;
	return result == MEMORY_E || result == MP_MEM ? ENOMEM : EINVAL;
}

#endif
