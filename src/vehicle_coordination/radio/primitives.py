"""All that is used of the `cryptography` library."""

from contextlib import suppress
from functools import lru_cache

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.hmac import HMAC
from cryptography.hazmat.primitives.kdf.hkdf import HKDF


@lru_cache(maxsize=512)
def derived(secret: bytes, purpose: str) -> bytes:
    label = f"coordination {purpose}".encode(errors="surrogatepass")
    return HKDF(SHA256(), len(secret), salt=None, info=label).derive(secret)


def mac(key: bytes, body: bytes) -> bytes:
    code = HMAC(key, SHA256())
    code.update(body)
    return code.finalize()


@lru_cache(maxsize=4)
def signer(secret: bytes) -> Ed25519PrivateKey:
    return Ed25519PrivateKey.from_private_bytes(derived(secret, "roadside"))


@lru_cache(maxsize=64)
def is_signed(public_key: bytes, body: bytes, signature: bytes) -> bool:
    """In a simulation every vehicle checks the same frame, which the cache makes cheap."""
    with suppress(InvalidSignature):
        Ed25519PublicKey.from_public_bytes(public_key).verify(signature, body)
        return True
    return False
