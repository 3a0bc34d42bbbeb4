"""Output folders and files: never overwritten by accident, never left half written."""

import itertools
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dpact_sdr.core.errors import DpactError, InputError

CONFIG_FILE = "config.yaml"
SUMMARY_FILE = "summary.json"
LOG_FILE = "slots.arrows"
NETWORK_FILE = "network.json"


@contextmanager
def dated_folder(parent: str) -> Iterator[Path]:
    """A new folder under `parent`, named after the time. It is removed if it stays empty."""
    stamp = time.strftime("%Y%m%d-%H%M%S")
    for attempt in itertools.count(1):
        folder = Path(parent, stamp if attempt == 1 else f"{stamp}-{attempt}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}; choose a folder with --out") from None
        break
    try:
        yield folder
    finally:
        with suppress(OSError):
            folder.rmdir()


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot save here: {error.strerror}") from None


def refuse_existing_file(path: Path, force: bool) -> None:
    if path.exists() and not force:
        raise InputError(f"{path}: exists; choose another name, or add --force")


def refuse_existing_run(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: a file is in the way")
    for name in (LOG_FILE, NETWORK_FILE, SUMMARY_FILE, CONFIG_FILE):
        path = folder / name
        if path.exists() and not (name == LOG_FILE and path.stat().st_size == 0):
            advice = ", or continue it with --resume" if name in (LOG_FILE, NETWORK_FILE) else ""
            raise InputError(
                f"{folder}: already holds {name}, and a run is never overwritten; "
                f"choose another --out{advice}"
            )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that becomes `path` only once it is complete."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise DpactError(f"{path}: cannot write: {cause}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=2, allow_nan=False) + "\n")
