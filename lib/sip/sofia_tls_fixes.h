/* Like sofia_fixes.h, for the memory that sofia-sip 1.12.11 loses with each TLS connection. */
#ifndef LIB_SIP_SOFIA_TLS_FIXES_H
#define LIB_SIP_SOFIA_TLS_FIXES_H

/* Calling this makes the linker take the corrections. ENOTSUP if they could not be set up. */
int sofia_tls_fixes_check(void);

#endif
