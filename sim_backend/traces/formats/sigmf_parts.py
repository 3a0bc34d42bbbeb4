"""Finds the metadata and the samples of a SigMF recording: side by side, or in an archive."""

import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from dpact_sdr.core.errors import InputError
from dpact_sdr.inputs.marks import is_tar, is_zip
from dpact_sdr.inputs.streams import open_binary, read_start, unpacked_name, unpacked_size

META, DATA = ".sigmf-meta", ".sigmf-data"
_SUFFIX = re.compile(r"\.sigmf(-meta|-data)?(\.gz|\.xz|\.bz2|\.zip)?$", re.IGNORECASE)
_MAX_MEMBERS = 10_000
_ARCHIVE_FAULTS = (
    *(tarfile.TarError, zipfile.BadZipFile),
    *(RuntimeError, ValueError, KeyError, OverflowError),  # both modules let these through
)


class SigmfFile(NamedTuple):
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    size: Callable[[], int]


def is_sigmf(path: Path) -> bool:
    """By any of a recording's names, by their common stem, or by an archive's members."""
    if _SUFFIX.search(path.name) or not path.exists():
        return bool(_SUFFIX.search(path.name)) or _beside(path, META).exists()
    start = read_start(path)
    try:
        return (is_zip(start) or is_tar(start)) and any(map(_is_meta, _member_sizes(path)))
    except InputError:
        return False


class SigmfFiles:
    """`name` is the file to blame for the metadata."""

    def __init__(self, path: Path) -> None:
        self._path, suffix = path, _SUFFIX.search(path.name)
        self._is_archive = suffix[1] is None if suffix else path.exists()
        self.name = path if self._is_archive else _beside(path, META)
        if not self._is_archive:
            self.meta = _file(self.name)
            return
        self._sizes = _member_sizes(path)
        if len(found := list(filter(_is_meta, self._sizes))) != 1:
            names = ", ".join(PurePosixPath(name).stem[:40] for name in found[:5])
            cause = (
                f"several recordings ({names}); unpack one" if found else "no metadata file in it"
            )
            raise InputError(f"{path}: {cause}")
        self._meta_member = PurePosixPath(found[0])
        self.meta = self._member(found[0])

    def data(self, dataset: str | None) -> SigmfFile:
        """`dataset` is the name of samples that are not in a .sigmf-data file."""
        own = [PurePosixPath(dataset).name] if dataset else []
        if not self._is_archive:
            paths = [*(self.name.parent / name for name in own), _beside(self._path, DATA)]
            if found := next((path for path in paths if path.is_file()), None):
                return _file(found)
            raise InputError(f"{self.name}: no data file ({paths[0].name} is missing)")
        names = [*own, self._meta_member.stem + DATA]
        members = [
            each for name in names for each in self._sizes if PurePosixPath(each).name == name
        ]
        members = members or [name for name in self._sizes if name.lower().endswith(DATA)]
        if len(members) != 1 and not (members and own):
            raise InputError(f"{self._path}: no data file in it")
        return self._member(members[0])

    def _member(self, name: str) -> SigmfFile:
        return SigmfFile(partial(_open_member, self._path, name), lambda: self._sizes[name])


def _file(path: Path) -> SigmfFile:
    return SigmfFile(partial(open_binary, path), partial(unpacked_size, path))


def _beside(path: Path, suffix: str) -> Path:
    """The recording's metadata or data file, which may be compressed."""
    if unpacked_name(path).lower().endswith(suffix):
        return path
    plain = path.parent / (_SUFFIX.sub("", path.name) + suffix)
    forms = (plain.with_name(plain.name + packing) for packing in ("", ".gz", ".xz", ".bz2"))
    return next((form for form in forms if form.exists()), plain)


def _is_meta(name: str) -> bool:
    return name.lower().endswith(META)


@contextmanager
def _open_archive(path: Path) -> Iterator[zipfile.ZipFile | tarfile.TarFile]:
    try:
        with open_binary(path) as file:
            is_zipped = is_zip(read_start(path, 4))
            with zipfile.ZipFile(file) if is_zipped else tarfile.TarFile(fileobj=file) as archive:
                yield archive
    except _ARCHIVE_FAULTS as error:
        raise InputError(f"{path}: not a readable SigMF archive ({str(error)[:100]})") from None


def _member_sizes(path: Path) -> dict[str, int]:
    """Without the `._` files that macOS adds beside each one."""
    with _open_archive(path) as archive:
        if isinstance(archive, zipfile.ZipFile):
            sizes = {member.filename: member.file_size for member in archive.infolist()}
        else:
            members = islice(archive, _MAX_MEMBERS)
            sizes = {member.name: member.size for member in members if member.isfile()}
    return {
        name: size for name, size in sizes.items() if not PurePosixPath(name).name.startswith("._")
    }


@contextmanager
def _open_member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with _open_archive(path) as archive:
        if isinstance(archive, zipfile.ZipFile):
            yield archive.open(name)
        else:
            member = next(each for each in archive if each.name == name and each.isfile())
            yield archive.extractfile(member)  # type: ignore[misc]
