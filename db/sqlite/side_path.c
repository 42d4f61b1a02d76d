#include "db/sqlite/side_path.h"

#include "lib/base/text.h"

const char *side_path(char out[SIDE_PATH_SIZE], const char *database, const char *suffix)
{
	text_format(out, SIDE_PATH_SIZE, "%s%s", database, suffix);
	return out;
}
