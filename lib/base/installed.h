/* Where `make install` put things. */
#ifndef LIB_BASE_INSTALLED_H
#define LIB_BASE_INSTALLED_H

/*
 * The configuration that was installed with this program, or NULL if there is none. A program that
 * runs from anywhere else, such as the source tree, has none: it must not take up a live server's.
 */
const char *installed_config(void);

#endif
