"""A certificate authority for one test."""
import ipaddress
import ssl

from .process import run

_NEW_KEY = ("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
            "-nodes", "-days", "2")


def _alternative_name(name):
    try:
        return f"IP:{ipaddress.ip_address(name)}"
    except ValueError:
        return name if name.startswith("URI:") else f"DNS:{name}"


class Authority:
    def __init__(self, folder):
        folder.mkdir()
        self.folder, self.certificate, self._key = folder, folder / "ca.pem", folder / "ca.key"
        self._issued = 0
        run(*_NEW_KEY, "-subj", f"/CN={folder.name}", "-keyout", self._key,
            "-out", self.certificate)

    def issue(self, *names):
        """The daemon's `sip.tls` settings, for a certificate with those addresses or names."""
        self._issued += 1
        certificate, key = (self.folder / f"{self._issued}.{end}" for end in ("pem", "key"))
        run(*_NEW_KEY, "-subj", f"/CN={names[0]}", "-CA", self.certificate, "-CAkey", self._key,
            "-addext", "basicConstraints=CA:FALSE",
            "-addext", "subjectAltName=" + ",".join(map(_alternative_name, names)),
            "-keyout", key, "-out", certificate)
        return {"certificate": str(certificate), "key": str(key), "ca": str(self.certificate)}

    def contexts(self, *names):
        """An endpoint's `tls`. It trusts this authority; with no names it has no certificate."""
        contexts = (ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
                    ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))
        files = self.issue(*names) if names else None
        for context in contexts:
            context.load_verify_locations(self.certificate)
            if files:
                context.load_cert_chain(files["certificate"], files["key"])
        return contexts
