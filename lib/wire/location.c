#include "lib/wire/location.h"

#include "lib/wire/xml.h"

const char *location_check(bool *encrypted, const char *text, size_t len)
{
	xmlNode *root;
	const char *cause = xml_parse(&root, text, len);

	*encrypted = false;
	if (cause)
		return cause;
	*encrypted = xml_has_encrypted(root);
	xml_free(root);
	return NULL;
}
