#include "tools/ctl/ctl.h"

#include <stdarg.h>
#include <stdio.h>

#include "lib/json/file.h"

int ctl_fail(struct ctl *ctl, int status, const char *format, ...)
{
	char line[4096];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	error_start_line(&ctl->error);
	buf_add_text(&ctl->error, line);
	return status;
}
