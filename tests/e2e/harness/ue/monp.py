"""Elements of the off-network protocol, MONP (TS 24.379 clause 15)."""
import struct

from harness.ue.program import mcptt_id

PORT = 8809
SETUP, RINGING, ACCEPT, REJECT, RELEASE, RELEASE_ACK, ACCEPT_ACK = range(8, 15)


def counted(text):
    return struct.pack("!H", len(text)) + text


ANA, BEN = (counted(mcptt_id(name).encode()) for name in ("ana", "ben"))
