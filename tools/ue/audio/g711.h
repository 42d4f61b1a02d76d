/* ITU-T G.711 mu-law, one sample at a time. */
#ifndef TOOLS_UE_AUDIO_G711_H
#define TOOLS_UE_AUDIO_G711_H

#include <stdint.h>

uint8_t ulaw_encode(int16_t sample);
int16_t ulaw_decode(uint8_t code);

#endif
