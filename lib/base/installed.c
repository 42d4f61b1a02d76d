#include "lib/base/installed.h"

#include <stdbool.h>
#include <stddef.h>
#include <sys/stat.h>

/* The INSTALLED_ paths come from mk/install.mk. */

static bool is_this_program(const char *path)
{
	struct stat self;
	struct stat other;

	return stat("/proc/self/exe", &self) == 0 && stat(path, &other) == 0 &&
	       self.st_dev == other.st_dev && self.st_ino == other.st_ino;
}

const char *installed_config(void)
{
	bool is_installed = is_this_program(INSTALLED_SBINDIR "/mcpttd") ||
			    is_this_program(INSTALLED_BINDIR "/mcpttctl");

	return is_installed ? INSTALLED_SYSCONFDIR "/mcpttd/mcpttd.json" : NULL;
}
