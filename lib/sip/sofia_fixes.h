/*
 * Corrections to sofia-sip 1.12.11. The library calls its own public functions through the dynamic
 * linker, so a function of the same name in the program takes their place.
 */
#ifndef LIB_SIP_SOFIA_FIXES_H
#define LIB_SIP_SOFIA_FIXES_H

/* Header lines, list items and parameters in one message. A real one has about a hundred. */
#define SIP_MAX_HEADER_ITEMS 1500

/* ENOTSUP if the library was linked in a way that passes over the corrections. */
int sofia_fixes_check(void);

#endif
