#include "tools/ue/base/deadline.h"

int64_t earlier(int64_t a, int64_t b)
{
	return a < b ? a : b;
}

void repeat_start(struct repeat *repeat, int64_t now_ms, int64_t interval_ms, int64_t limit)
{
	*repeat = (struct repeat){ now_ms + interval_ms, interval_ms, 1, limit };
}

bool repeat_again(struct repeat *repeat, int64_t now_ms)
{
	if (repeat->sent >= repeat->limit) {
		repeat_stop(repeat);
		return false;
	}
	repeat->sent++;
	repeat->due_ms = now_ms + repeat->interval_ms;
	return true;
}

void repeat_stop(struct repeat *repeat)
{
	repeat->due_ms = NEVER;
}
