/* The rules of a group document (RFC 4745). Private to lib/group. */
#ifndef LIB_GROUP_XML_RULES_H
#define LIB_GROUP_XML_RULES_H

#include "lib/profile/xml_file.h"

/* Applies the rules under <list-service> to a patch that has its members. */
void group_xml_read_rules(struct xml_file *file, xmlNode *service, bool only_given, json_t *group);

#endif
