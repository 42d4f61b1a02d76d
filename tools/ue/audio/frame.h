/* Inside the handset, sound is 16-bit mono at 16 kHz whatever the codec, file or device. */
#ifndef TOOLS_UE_AUDIO_FRAME_H
#define TOOLS_UE_AUDIO_FRAME_H

#define AUDIO_RATE 16000
#define FRAME_MS 20
#define FRAME_SAMPLES 320

#endif
