/*
 * The body parsers return NULL on success. Otherwise they return a static text that names the
 * cause and can stand as a SIP reason phrase, and leave nothing to free.
 */
#ifndef LIB_WIRE_CAUSE_H
#define LIB_WIRE_CAUSE_H

/* The one cause that is not the sender's fault. Compare the pointer. */
extern const char wire_out_of_memory[];

#endif
