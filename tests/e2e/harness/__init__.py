"""The test harness. It shares no code with the product. Start reading at lab.py."""
from . import bodies
from .bodies import Body
from .daemon import DOMAIN
from .floor import Floor, FloorMessage, Rtp
from .message import Message, Uri, parameters, uri_of
from .process import BUILD, ROOT, run
from .reactor import TIMEOUT, eventually

__all__ = ["BUILD", "DOMAIN", "ROOT", "TIMEOUT", "Body", "Floor", "FloorMessage", "Message", "Rtp",
           "Uri", "bodies", "eventually", "parameters", "run", "uri_of"]
