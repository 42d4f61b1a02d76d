/* Kinds of text that more than one file has. Each is stored as a char *. */
#ifndef LIB_JSON_TYPES_H
#define LIB_JSON_TYPES_H

#include "lib/json/keys.h"

extern const struct text_type text_type_plain;
extern const struct text_type text_type_path;      /* made absolute */
extern const struct text_type text_type_mcptt_id;  /* normalized */
extern const struct text_type text_type_public_id; /* normalized */

/* Whether the text has white space or an invisible mark, as pasting from a document leaves. */
bool text_has_blank(const char *text);
/* The length of such a character at the start of the text, or 0. */
size_t text_blank_len(const char *text);
/* Cuts them off the end, and returns where the text starts without them. */
char *text_trim(char *text);

/* The absolute path of the folder that holds a file. Returns NULL and sets errno on failure. */
char *path_folder(const char *path);

#endif
