"""Encrypts and authenticates the pair's packets with AES-CCM, and makes its two beacons.

    A's Hello      the slot's number, in the clear, and a tag under the shared key
    B's Welcome    B's random salt, the slot number's low bits, and a tag under the session's key

A nonce is the sender, the slot and the channel. A numbers its slots from a random start, and each
session's key comes from a new salt of B's, so no nonce repeats under a key across restarts.
"""

import hashlib

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESCCM

SALT_BYTES = 6
TAG_BYTES = 6
"""A forger who tries in every 10 ms slot succeeds once in some 40,000 years."""
SLOT_BYTES, LOW_SLOT_BYTES = 8, 2


def nearest(low_bits: int, bits: int, near: int) -> int:
    """The number with these low bits that is nearest to `near`."""
    half = 1 << (bits - 1)
    return near + (low_bits - near + half) % (2 * half) - half


def low_slot_bytes(slot: int) -> bytes:
    return (slot % 256**LOW_SLOT_BYTES).to_bytes(LOW_SLOT_BYTES, "big")


def slot_near(low_bytes: bytes, near: int) -> int:
    return nearest(int.from_bytes(low_bytes, "big"), 8 * LOW_SLOT_BYTES, near)


class Cipher:
    """One node's use of one key.

    Args:
        key: The secret that the nodes share.
        terms: What both nodes' configs must agree on. Under other terms nothing is authentic.
        sender: 0 at A and 1 at B.
        salt: B's, for a session; none for hellos.
    """

    def __init__(self, key: bytes, terms: bytes, sender: int, salt: bytes = b"") -> None:
        self._key, self._terms, self._sender, self.salt = key, terms, sender, salt
        derived = hashlib.blake2b(terms, digest_size=16, key=key, salt=salt, person=b"AES-CCM")
        self._ccm = AESCCM(derived.digest(), TAG_BYTES)
        self._sealed_slot = -1

    def for_session(self, salt: bytes) -> "Cipher":
        return Cipher(self._key, self._terms, self._sender, salt)

    def may_seal(self, slot: int) -> bool:
        """B's count of the slots can be set back, and must not then use a nonce again."""
        return slot > self._sealed_slot

    def seal(self, plaintext: bytes, slot: int, row: int) -> bytes:
        if not self.may_seal(slot):
            raise ValueError(f"slot {slot} has been sealed already")
        self._sealed_slot = slot
        return self._ccm.encrypt(self._nonce(self._sender, slot, row), plaintext, None)

    def open(self, packet: bytes, slot: int, row: int) -> bytes | None:
        """What the other node sealed for this very slot and row, or None."""
        if len(packet) < TAG_BYTES:
            return None
        try:
            return self._ccm.decrypt(self._nonce(1 - self._sender, slot, row), packet, None)
        except InvalidTag:
            return None

    def write_hello(self, slot: int, row: int) -> bytes:
        return slot.to_bytes(SLOT_BYTES, "big") + self.seal(b"", slot, row)

    def read_hello(self, packet: bytes, row: int) -> int | None:
        """Its slot. A hello is authentic for ever, so it cannot show that it is new."""
        slot = int.from_bytes(packet[:SLOT_BYTES], "big")
        return slot if self.open(packet[SLOT_BYTES:], slot, row) == b"" else None

    def write_welcome(self, slot: int, row: int) -> bytes:
        return self.salt + low_slot_bytes(slot) + self.seal(b"", slot, row)

    def read_welcome(self, packet: bytes, near_slot: int, row: int) -> tuple[int, bytes] | None:
        """Its slot and B's salt."""
        salt, tag_at = packet[:SALT_BYTES], SALT_BYTES + LOW_SLOT_BYTES
        slot = slot_near(packet[SALT_BYTES:tag_at], near_slot)
        is_authentic = salt and self.for_session(salt).open(packet[tag_at:], slot, row) == b""
        return (slot, salt) if is_authentic else None

    @staticmethod
    def _nonce(sender: int, slot: int, row: int) -> bytes:
        return ((slot % 2**64) << 24 | row << 8 | sender).to_bytes(11, "big")
