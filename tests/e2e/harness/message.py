"""SIP messages (RFC 3261 section 7) and Digest credentials (RFC 7616)."""
import hashlib
import re
import secrets
from dataclasses import dataclass

from . import bodies

_COMPACT = {"a": "accept-contact", "c": "content-type", "f": "from", "i": "call-id",
            "k": "supported", "l": "content-length", "m": "contact", "t": "to", "v": "via",
            "x": "session-expires"}
_LIST_ITEM = re.compile(r'(?:"(?:\\.|[^"\\])*"|<[^>]*>|[^,])+')
_PARAMETER = re.compile(r';\s*([^;=\s]+)(?:\s*=\s*("(?:\\.|[^"\\])*"|[^;]*))?')
_URI = re.compile(r"(sips?):(?:([^@]*)@)?(\[[^]]+\]|[^:;?]+)(?::(\d+))?([^?]*)", re.I)

PHRASES = {100: "Trying", 180: "Ringing", 183: "Session Progress", 200: "OK", 403: "Forbidden",
           404: "Not Found", 480: "Temporarily Unavailable", 481: "Call Does Not Exist",
           486: "Busy Here", 487: "Request Terminated", 488: "Not Acceptable Here",
           491: "Request Pending", 603: "Decline"}


def token():
    return secrets.token_hex(8)


def parameters(value):
    """The ;parameters of a header value, outside any <URI>. One with no value gives True."""
    return {name.lower(): text.strip('"') or True
            for name, text in _PARAMETER.findall(re.sub(r"<[^>]*>", "", value))}


def uri_of(value):
    match = re.search(r"<([^>]*)>", value)
    return match[1] if match else value.partition(";")[0].strip()


@dataclass
class Uri:
    scheme: str
    user: str
    host: str
    port: int
    parameters: dict

    @classmethod
    def parse(cls, text):
        scheme, user, host, port, rest = _URI.match(text).groups()
        return cls(scheme.lower(), user, host.strip("[]"), port and int(port), parameters(rest))

    @property
    def transport(self):
        return "tls" if self.scheme == "sips" else self.parameters.get("transport", "udp").lower()


def _key(name):
    return _COMPACT.get(name.lower(), name.lower())


class Message:
    """A request (`method`, `uri`) or a response (`status`, `phrase`).

    One that was received also has `raw`, `flow`, `time`, and `repeats`: how often it came again.
    """

    def __init__(self, start, headers=None, body=None):
        self.start = start
        self.fields = []
        self.data = b""
        self.flow = self.time = self.raw = None
        self.repeats = 0
        first, second, third = start.split(" ", 2)
        is_response = first == "SIP/2.0"
        self.method, self.uri = (None, None) if is_response else (first, second)
        self.status, self.phrase = (int(second), third) if is_response else (None, None)
        if body:
            self.update({"Content-Type": body.type, **body.headers})
            self.data = body.data
        self.update(headers)

    @classmethod
    def parse(cls, raw):
        head, blank, data = raw.partition(b"\r\n\r\n")
        assert blank, "no empty line after the headers"
        start, *lines = re.sub(r"\r\n[ \t]+", " ", head.decode(errors="replace")).split("\r\n")
        message = cls(start)
        message.fields = [tuple(map(str.strip, line.split(":", 1))) for line in lines]
        message.data, message.raw = data, raw
        return message

    def __bytes__(self):
        fields = list(self.fields)
        if self["Content-Length"] is None:
            fields.append(("Content-Length", len(self.data)))
        head = "".join(f"{name}: {value}\r\n" for name, value in fields)
        return f"{self.start}\r\n{head}\r\n".encode() + self.data

    def __repr__(self):
        return f"<{self.start} | {self['CSeq']}{' | ' + w if (w := self['Warning']) else ''}>"

    def __getitem__(self, name):
        """The first header of that name, or None."""
        return next(iter(self.lines(name)), None)

    def lines(self, name):
        key = _key(name)
        return [value for field, value in self.fields if _key(field) == key]

    def values(self, name):
        """The items of all headers of that name, split at commas."""
        return [item.strip() for line in self.lines(name) for item in _LIST_ITEM.findall(line)]

    def update(self, headers):
        """Replaces headers. A list gives several of one name; None removes it."""
        for name, value in (headers or {}).items():
            key = _key(name)
            kept = [field for field in self.fields if _key(field[0]) != key]
            values = [] if value is None else value if isinstance(value, list) else [value]
            self.fields = kept + [(name, str(item)) for item in values]
        return self

    @property
    def call_id(self):
        return self["Call-ID"]

    @property
    def cseq(self):
        return int(self["CSeq"].split()[0])

    @property
    def cseq_method(self):
        return self["CSeq"].split()[1]

    @property
    def branch(self):
        return parameters(self.values("Via")[0]).get("branch")

    @property
    def from_tag(self):
        return parameters(self["From"]).get("tag")

    @property
    def to_tag(self):
        return parameters(self["To"]).get("tag")

    @property
    def warning(self):
        """The MCPTT number inside the Warning's quotes (TS 24.379 4.4), or None."""
        match = re.search(r'"(\d{3}) ', self["Warning"] or "")
        return match and int(match[1])

    @property
    def body(self):
        return bodies.Body(self["Content-Type"], self.data) if self.data else None

    @property
    def parts(self):
        return self.body.parts() if self.data else []

    def part(self, media_type):
        return next((part for part in self.parts if part.media_type == media_type), None)

    @property
    def sdp(self):
        part = self.part(bodies.SDP)
        return part and bodies.Sdp(part.text)

    @property
    def info(self):
        part = self.part(bodies.INFO)
        return part and bodies.read_info(part.data)


def challenge_fields(challenge):
    return {name.lower(): quoted or bare
            for name, quoted, bare in re.findall(r'(\w+)=(?:"([^"]*)"|([^,\s]+))', challenge)}


def digest(challenge, method, uri, username, password, count=1):
    """The value of an Authorization header that answers a WWW-Authenticate value."""
    fields = challenge_fields(challenge)
    algorithm = fields.get("algorithm", "MD5")

    def hashed(*words):
        return hashlib.new(algorithm.replace("-", ""), ":".join(words).encode()).hexdigest()

    protection = (f"{count:08x}", token(), "auth") if "qop" in fields else ()
    response = hashed(hashed(username, fields["realm"], password), fields["nonce"], *protection,
                      hashed(method, uri))
    value = (f'Digest username="{username}", realm="{fields["realm"]}", nonce="{fields["nonce"]}", '
             f'uri="{uri}", response="{response}", algorithm={algorithm}')
    if protection:
        value += ', nc={}, cnonce="{}", qop={}'.format(*protection)
    if "opaque" in fields:
        value += f', opaque="{fields["opaque"]}"'
    return value
