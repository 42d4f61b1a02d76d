"""An identity server's access tokens (TS 33.180 annex B), signed by PyJWT."""
import json
import time

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from harness import bodies
from harness.daemon import merged

SCOPE = "3gpp:mc:ptt_service"


class Issuer:
    def __init__(self, algorithm="ES256", key_id=None):
        self.algorithm, self.key_id = algorithm, key_id
        self.key = (ec.generate_private_key(ec.SECP256R1()) if algorithm == "ES256"
                    else rsa.generate_private_key(65537, 2048))
        self.pem = self.key.public_key().public_bytes(
            serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo)

    @property
    def jwk(self):
        family = jwt.algorithms.get_default_algorithms()[self.algorithm]
        return {**json.loads(family.to_jwk(self.key.public_key())), "kid": self.key_id}

    def settings(self, lab, **identity):
        """A daemon's configuration that trusts this issuer and nothing but tokens."""
        path = lab.new_folder("issuer").with_suffix(".pem")
        path.write_bytes(self.pem)
        return {"identity": {"token_keys": str(path), "require_token": True, **identity}}

    def token(self, user, algorithm=None, typ="JWT", **changes):
        """`user` is a handset or an MCPTT ID. A claim given as None is left out."""
        return jwt.encode(claims(user, **changes), self.key, algorithm or self.algorithm,
                          {"typ": typ, **({"kid": self.key_id} if self.key_id else {})})


def claims(user, **changes):
    return merged({"mcptt_id": getattr(user, "id", user), "scope": f"openid {SCOPE}",
                   "exp": int(time.time()) + 3600, "client_id": "mcptt-client"}, changes)


def register_with(handset, token, **options):
    """Service authorisation by REGISTER (TS 24.379 7.3.2)."""
    __tracebackhide__ = True
    return handset.register(
        body=bodies.mcptt_info(access_token=token, client_id=handset.client_id), **options)
