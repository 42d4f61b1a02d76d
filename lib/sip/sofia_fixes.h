/*
 * Corrections to sofia-sip 1.12.11. The library calls its own public functions through the dynamic
 * linker, so a function of the same name in the program takes their place.
 */
#ifndef LIB_SIP_SOFIA_FIXES_H
#define LIB_SIP_SOFIA_FIXES_H

/* Header lines, list items and parameters in one message. A real one has about a hundred. */
#define SIP_MAX_HEADER_ITEMS 1500

#define SIP_READ_MAX 16384
/*
 * The library counts against a message's size whatever else came in the same read. So it is given
 * a limit that is this much higher (NTATAG_MAXSIZE), and the corrections apply the true one.
 */
#define SIP_SIZE_MARGIN (SIP_READ_MAX + 1024)

/* ENOTSUP if the library was linked in a way that passes over the corrections. */
int sofia_fixes_check(void);

#endif
