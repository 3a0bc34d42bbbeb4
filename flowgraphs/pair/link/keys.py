"""The key that the nodes share, and where their random numbers come from."""

import contextlib
import hashlib
import os
import unicodedata
from collections.abc import Callable
from pathlib import Path

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.seeds import Stream, generator
from flowgraphs.pair.settings import PairSettings

Entropy = Callable[[int], bytes]
"""Gives this many unpredictable bytes."""

_LEAST_KEY_BYTES, _MOST_KEY_BYTES = 16, 2**16
_BRANCHES = {"a": 8, "b": 9}


def shared_key(settings: PairSettings, spec: RunSpec) -> bytes:
    if settings.key_file is None:  # only the simulated air allows this
        return hashlib.blake2b(f"seed {spec.seed}".encode()).digest()
    path = Path(settings.key_file)
    if not path.is_file():
        raise SettingError("backend.key_file", f"{path}: no such file")
    try:
        with path.open("rb") as file:
            secret = file.read(_MOST_KEY_BYTES).strip()
    except OSError as error:
        raise SettingError("backend.key_file", f"{path}: {error.strerror}") from None
    if len(secret) < _LEAST_KEY_BYTES:
        cause = f"{path} holds {len(secret)} bytes, and a key needs {_LEAST_KEY_BYTES}"
        raise SettingError("backend.key_file", cause)
    with contextlib.suppress(UnicodeError):  # a passphrase, as any system or editor writes it
        secret = unicodedata.normalize("NFC", secret.decode("utf-8-sig")).encode()
    return hashlib.blake2b(secret).digest()


def entropy(settings: PairSettings, spec: RunSpec, node: str) -> Entropy:
    """They change the waveform, so a run whose key is only its seed's draws them from that too."""
    if settings.alone or settings.key_file is not None:
        return os.urandom
    return generator(spec.seed, Stream.RADIO, _BRANCHES[node], spec.first_slot).bytes
