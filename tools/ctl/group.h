/* The results of the `group` commands, for people. */
#ifndef TOOLS_CTL_GROUP_H
#define TOOLS_CTL_GROUP_H

#include <jansson.h>

void group_print_list(json_t *groups);
/* Its keys, and then a table of its members. */
void group_print(json_t *json);

#endif
