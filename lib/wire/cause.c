#include "lib/wire/cause.h"

const char wire_out_of_memory[] = "Out of memory";
