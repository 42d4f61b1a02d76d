"""Builders and readers for SDP, multipart and the XML bodies of TS 24.379."""
import re
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.sax.saxutils import escape, quoteattr

SDP = "application/sdp"
INFO = "application/vnd.3gpp.mcptt-info+xml"
LISTS = "application/resource-lists+xml"
LOCATION = "application/vnd.3gpp.mcptt-location-info+xml"
SETTINGS = "application/poc-settings+xml"
INFO_NAMESPACE = "urn:3gpp:ns:mcpttInfo:1.0"
PROLOG = '<?xml version="1.0" encoding="UTF-8"?>\r\n'

AMR_WB = {99: "AMR-WB/16000"}


@dataclass
class Body:
    """A message body, or one part of a multipart one."""
    type: str
    data: bytes
    headers: dict = field(default_factory=dict)

    def __post_init__(self):
        if isinstance(self.data, str):
            self.data = self.data.encode()

    @property
    def media_type(self):
        return self.type.partition(";")[0].strip().lower()

    @property
    def text(self):
        return self.data.decode()

    def replace(self, old, new):
        """A copy with some text changed, which must be there."""
        old, new = (text.encode() if isinstance(text, str) else text for text in (old, new))
        assert old in self.data, f"{old} is not in {self.data}"
        return Body(self.type, self.data.replace(old, new), self.headers)

    def parts(self):
        if not self.media_type.startswith("multipart/"):
            return [self]
        boundary = re.search(r'boundary="?([^";]+)', self.type)[1].encode()
        _, *chunks, end = (b"\r\n" + self.data).split(b"\r\n--" + boundary)
        assert end.startswith(b"--"), "multipart body without a closing delimiter"
        parts = []
        for chunk in chunks:
            head, _, data = chunk.partition(b"\r\n\r\n")
            headers = dict(map(str.strip, line.split(":", 1))
                           for line in head.decode().split("\r\n")[1:])
            parts.append(Body(headers.pop("Content-Type"), data, headers))
        return parts


def multipart(*parts, boundary="part-boundary"):
    data = bytearray()
    for part in parts:
        headers = {"Content-Type": part.type, **part.headers}
        head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        data += f"--{boundary}\r\n{head}\r\n".encode() + part.data + b"\r\n"
    data += f"--{boundary}--\r\n".encode()
    return Body(f"multipart/mixed;boundary={boundary}", bytes(data))


def combine(*parts):
    """None, the only part, or a multipart body; parts that are None are left out."""
    parts = [part for part in parts if part]
    return multipart(*parts) if len(parts) > 1 else next(iter(parts), None)


def sdp(address, audio_port, floor_port=None, codecs=AMR_WB, fmtp="", audio_lines=(),
        floor_lines=(), session_lines=(), version=1, protocol="RTP/AVP"):
    """`codecs` maps payload numbers to rtpmap values; `fmtp` is that of the floor stream."""
    where = f"IN {'IP6' if ':' in address else 'IP4'} {address}"
    lines = ["v=0", f"o=- 7001 {version} {where}", "s=-", f"c={where}", "t=0 0", *session_lines,
             f"m=audio {audio_port} {protocol} {' '.join(map(str, codecs))}", "i=speech",
             *(f"a=rtpmap:{number} {name}" for number, name in codecs.items() if name),
             *audio_lines]
    if floor_port is not None:
        lines += [f"m=application {floor_port} udp MCPTT",
                  *([f"a=fmtp:MCPTT {fmtp}"] if fmtp else []), *floor_lines]
    return Body(SDP, "".join(f"{line}\r\n" for line in lines))


class Section:
    """The session part of an SDP body, or one media description."""

    def __init__(self, lines):
        self.lines = lines

    def value(self, letter):
        return next((line[2:] for line in self.lines if line[0] == letter), None)

    def attributes(self, name):
        pairs = (line[2:].partition(":") for line in self.lines if line[0] == "a")
        return [value for key, _, value in pairs if key == name]


class Stream(Section):
    def __init__(self, lines, session):
        super().__init__(lines)
        self.kind, port, self.protocol, *self.formats = self.value("m").split()
        self.port = int(port)
        self.address = (self.value("c") or session.value("c") or "- - -").split()[2]
        self.target = (self.address, self.port)
        rtcp = self.attributes("rtcp")
        self.rtcp_target = (self.address, int(rtcp[0].split()[0]) if rtcp else self.port + 1)
        self.direction = next((name for section in (self, session)
                               for name in ("sendonly", "recvonly", "inactive", "sendrecv")
                               if section.attributes(name)), "sendrecv")

    @property
    def codecs(self):
        """Payload number to rtpmap value (None where there is none), in order of preference."""
        names = dict(value.split(" ", 1) for value in self.attributes("rtpmap"))
        return {int(number): names.get(number) for number in self.formats}

    @property
    def parameters(self):
        """The floor stream's fmtp: each name with its text, or True."""
        text = "".join(self.attributes("fmtp")).removeprefix("MCPTT").strip()
        pairs = (item.partition("=") for item in text.split(";") if item)
        return {name: value or True for name, _, value in pairs}


class Sdp(Section):
    def __init__(self, text):
        assert text.startswith("v=0\r\n"), f"not SDP: {text!r}"
        self.text = text
        session, *media = ([line for line in chunk.split("\r\n") if line]
                           for chunk in re.split(r"\r\n(?=m=)", text))
        super().__init__(session)
        self.streams = [Stream(lines, self) for lines in media]
        self.version = int(self.value("o").split()[2])
        live = [stream for stream in self.streams if stream.port]
        self.audio = next((s for s in live if s.kind == "audio"), None)
        self.floor = next((s for s in live if s.formats == ["MCPTT"]), None)


# The children of <mcptt-Params> in the order of TS 24.379 F.1, each with its wrapper.
_PARAMETERS = {
    "access_token": ("mcptt-access-token", "mcpttString"),
    "session_type": ("session-type", None),
    "request_uri": ("mcptt-request-uri", "mcpttURI"),
    "calling_user_id": ("mcptt-calling-user-id", "mcpttURI"),
    "called_party_id": ("mcptt-called-party-id", "mcpttURI"),
    "calling_group_id": ("mcptt-calling-group-id", "mcpttURI"),
    "emergency": ("emergency-ind", "mcpttBoolean"),
    "alert": ("alert-ind", "mcpttBoolean"),
    "imminent_peril": ("imminentperil-ind", "mcpttBoolean"),
    "organization": ("mc-org", None),
    "originated_by": ("originated-by", "mcpttURI"),
    "client_id": ("mcptt-client-id", "mcpttString"),
    "alert_received": ("alert-ind-rcvd", "mcpttBoolean"),
}


def mcptt_info(extra="", **values):
    """Values that are None are left out. `extra` is XML for the end of <mcptt-Params>."""
    assert values.keys() <= _PARAMETERS.keys(), values
    xml = ""
    for key, (name, wrapper) in _PARAMETERS.items():
        if (value := values.get(key)) is not None:
            text = str(value).lower() if isinstance(value, bool) else escape(value)
            xml += (f'<{name} type="Normal"><{wrapper}>{text}</{wrapper}></{name}>' if wrapper
                    else f"<{name}>{text}</{name}>")
    return Body(INFO, f'{PROLOG}<mcpttinfo xmlns="{INFO_NAMESPACE}"><mcptt-Params>{xml}{extra}'
                      "</mcptt-Params></mcpttinfo>")


def read_info(data):
    """The values of an mcptt-info body, under the names that mcptt_info() takes, in body order.

    Other elements, those of <anyExt> too, appear under their XML names.
    """
    root = ElementTree.fromstring(data)
    assert root.tag == f"{{{INFO_NAMESPACE}}}mcpttinfo", root.tag
    parameters = root.find(f"{{{INFO_NAMESPACE}}}mcptt-Params")
    keys = {name: key for key, (name, _) in _PARAMETERS.items()}
    values = {}
    for element in (*parameters, *parameters.findall(f"{{{INFO_NAMESPACE}}}anyExt/*")):
        name = element.tag.rpartition("}")[2]
        text = "".join(element.itertext())
        if name != "anyExt":
            values[keys.get(name, name)] = {"true": True, "false": False}.get(text, text)
    return values


def resource_lists(*uris):
    entries = "".join(f"<entry uri={quoteattr(uri)}/>" for uri in uris)
    return Body(LISTS, f'{PROLOG}<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">'
                       f"<list>{entries}</list></resource-lists>",
                {"Content-Disposition": "recipient-list"})


def poc_settings(answer_mode, entity="urn:uuid:00000000-0000-4000-8000-000000000001"):
    return Body(SETTINGS, f'{PROLOG}<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings">'
                          f'<entity id="{entity}"><am-settings><answer-mode>{answer_mode}'
                          "</answer-mode></am-settings></entity></poc-settings>")
