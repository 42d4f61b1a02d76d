"""The KMS's and the sender's halves of SAKKE (RFC 6508) and ECCSI (RFC 6507), in plain integers.

So the server meets keys and messages that wolfSSL did not make. Fit for tests only.
"""
import hashlib
import secrets

from cryptography.hazmat.primitives.asymmetric import ec

from harness.crypto.srtp import xor

# Parameter set 1 (RFC 6509 appendix A): y^2 = x^3 - 3x, a point of order (p + 1) / 4, and <P, P>.
PRIME = int(
    "997abb1f0a563fda65c61198dad0657a416c0ce19cb48261be9ae358b3e01a2ef40aab27e2fc0f1b228730"
    "d531a59cb0e791b39ff7c88a19356d27f4a666a6d0e26c6487326b4cd4512ac5cd65681ce1b6aff4a83185"
    "2a82a7cf3c521c3c09aa9f94d6af56971f1ffce3e82389857db080c5df10ac7ace87666d807afea85feb", 16)
ORDER = (PRIME + 1) // 4
BASE_X = int(
    "53fc09ee332c29ad0a7990053ed9b52a2b1a2fd60aec69c698b2f204b6ff7cbfb5edb6c0f6ce2308ab10db"
    "9030b09e1043d5f22cdb9dfa55718bd9e7406ce8909760af765dd5bccb337c86548b72f2e1a702c3397a60"
    "de74a7c1514dba66910dd5cfb4cc80728d87ee9163a5b63f73ec80ec46c4967e0979880dc8abeae63895", 16)
BASE_Y = int(
    "0a8249063f6009f1f9f1f0533634a135d3e82016029906963d778d821e141178f5ea69f4654ec2b9e7f7f5"
    "e5f0de55f66b598ccf9a140b2e416cff0ca9e032b970dae117ad547c6ccad696b5b7652fe0ac6f1e80164a"
    "a989492d979fc5a4d5f213515ad7e9cb99a980bdad5ad5bb4636adb9b5706a67dcde75573fd71bef16d7", 16)
PAIRED_BASE = int(
    "66fc2a432b6ea392148f15867d623068c6a87bd1fb94c41e27fabe658e015a87371e94744c96feda449ae9"
    "563f8bc446cbfda85d5d00ef577072da8f541721beee0faed1828eab90b99dfb0138c7843355df0460b4a9"
    "fd74b4f1a32bcafa1ffad682c033a7942bcce3720f20b9b7b0403c8cae87b7a0042acde0fab36461ea46", 16)

P256_ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551


def number(octets):
    return int.from_bytes(octets, "big")


def sha256(*parts):
    return hashlib.sha256(b"".join(parts)).digest()


def sakke_point(factor):
    """[factor]P, by doubling and adding in Jacobian coordinates."""
    x, y, z = BASE_X, BASE_Y, 1
    for bit in bin(factor % ORDER)[3:]:
        yy, zz = y * y % PRIME, z * z % PRIME
        slope, s = 3 * (x - zz) * (x + zz) % PRIME, 4 * x * yy % PRIME
        x, z = (slope * slope - 2 * s) % PRIME, 2 * y * z % PRIME
        y = (slope * (s - x) - 8 * yy * yy) % PRIME
        if bit == "1":
            zz = z * z % PRIME
            run, rise = (BASE_X * zz - x) % PRIME, (BASE_Y * zz * z - y) % PRIME
            square = run * run % PRIME
            cube, s = square * run % PRIME, x * square % PRIME
            x, z = (rise * rise - cube - 2 * s) % PRIME, z * run % PRIME
            y = (rise * (s - x) - y * cube) % PRIME
    return b"\4" + b"".join((value * pow(z, -power, PRIME) % PRIME).to_bytes(128, "big")
                            for value, power in ((x, 2), (y, 3)))


def power_of_paired_base(exponent):
    """In PF_p, where a + ib is written b / a (RFC 6508 2.1)."""
    a, b = 1, PAIRED_BASE
    for bit in bin(exponent)[3:]:
        a, b = (a + b) * (a - b) % PRIME, 2 * a * b % PRIME
        if bit == "1":
            a, b = (a - b * PAIRED_BASE) % PRIME, (a * PAIRED_BASE + b) % PRIME
    return (b * pow(a, -1, PRIME) % PRIME).to_bytes(128, "big")


def hash_to_range(octets, limit):
    """RFC 6508 5.1"""
    chain, output = bytes(32), b""
    while len(output) * 8 < (limit - 1).bit_length():
        chain = sha256(chain)
        output += sha256(chain, sha256(octets))
    return number(output) % limit


def sakke_receiver_key(master, identity):
    return sakke_point(pow(number(identity) + master, -1, ORDER))


def sakke_seal(master, identity, secret):
    """RFC 6508 6.2.1. Knowing the master secret makes [r]([b]P + Z) one multiplication."""
    r = hash_to_range(secret + identity, ORDER)
    mask = hash_to_range(power_of_paired_base(r), 1 << 128).to_bytes(16, "big")
    return sakke_point(r * (number(identity) + master)) + xor(secret, mask)


def p256_scalar():
    return 1 + secrets.randbelow(P256_ORDER - 1)


def p256_point(factor):
    point = ec.derive_private_key(factor, ec.SECP256R1()).public_key().public_numbers()
    return b"\4" + point.x.to_bytes(32, "big") + point.y.to_bytes(32, "big")


def eccsi_sign(master, identity, message):
    """Issues a pair (RFC 6507 5.1.1) and signs with it (5.2.1)."""
    v, j = p256_scalar(), p256_scalar()
    token, r = p256_point(v), p256_point(j)[1:33]
    hs = sha256(p256_point(1), p256_point(master), identity, token)
    key = master + number(hs) * v
    s = j * pow(number(sha256(hs, r, message)) + number(r) * key, -1, P256_ORDER) % P256_ORDER
    return r + s.to_bytes(32, "big") + token
