#include "tools/ue/audio/g711.h"

#include <stdlib.h>

/* With this added, each of the eight segments starts at a power of two. */
#define BIAS 132

uint8_t ulaw_encode(int16_t sample)
{
	int biased = abs(sample) + BIAS;
	int segment = 0;

	if (biased > INT16_MAX)
		biased = INT16_MAX;
	while (biased >> (segment + 8))
		segment++;
	return ~((sample < 0 ? 0x80 : 0) | segment << 4 | ((biased >> (segment + 3)) & 0x0f));
}

int16_t ulaw_decode(uint8_t code)
{
	uint8_t plain = ~code;
	int segment = (plain >> 4) & 7;
	int magnitude = ((((plain & 0x0f) << 3) + BIAS) << segment) - BIAS;

	return plain & 0x80 ? -magnitude : magnitude;
}
