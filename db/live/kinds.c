#include "db/live/kinds.h"

#define KIND_NAME(kind, name) [kind] = #name,

const char *const kind_names[KIND_COUNT] = { RECORD_KINDS(KIND_NAME) };
