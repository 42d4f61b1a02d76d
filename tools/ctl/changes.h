/* Prints the report of a change of users or groups. */
#ifndef TOOLS_CTL_CHANGES_H
#define TOOLS_CTL_CHANGES_H

#include <jansson.h>

void changes_print_edit(json_t *report);
void changes_print_import(json_t *report);
void changes_print_reload(json_t *result);

#endif
