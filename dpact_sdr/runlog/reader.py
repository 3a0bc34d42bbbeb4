"""Reads a slot log, up to its last whole batch, and never past damage unawares."""

import json
import os
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import pyarrow as pa

from dpact_sdr.core.errors import InputError
from dpact_sdr.runlog import header_copy, seals
from dpact_sdr.runlog.folder import LOG_FILE, NETWORK_FILE
from dpact_sdr.runlog.messages import LogMessage, plain_messages, sealed_messages
from dpact_sdr.runlog.schema import EPILOGUE_KEY, FORMAT_NAME, FORMAT_VERSION, Epilogue, Header

_UNREADABLE = (
    pa.ArrowException,
    OSError,
    AttributeError,
    KeyError,
    TypeError,
    ValueError,
    EOFError,
)
_SEAL_SEARCH_BYTES = 2**26
"""Several of the largest batches: a log with no seal in this many bytes has none."""


class SlotLog:
    """A run's log. Batches are streamed, so its length does not matter.

    `slots`, `whole_bytes`, `epilogue` and `damage` are known once `batches` is exhausted.
    """

    def __init__(self, run: str | os.PathLike[str]) -> None:
        """`run` is a run's folder, or the log in it."""
        self.path = Path(run) if Path(run).is_file() else Path(run, LOG_FILE)
        if not self.path.is_file():
            cause = f"not a run's folder: no {LOG_FILE}" if Path(run).exists() else "no such folder"
            if Path(run, NETWORK_FILE).is_file():
                cause = f"holds a network; name one of its links, such as {Path(run, 'link-0')}"
            raise InputError(f"{run}: {cause}")
        with self.path.open("rb") as file:
            self._read_header(file)
        self.slots, self.whole_bytes = 0, self._header_bytes
        self.epilogue = Epilogue()
        self.damage: list[str] = []

    def _read_header(self, stream: IO[bytes]) -> None:
        file = stream.fileno()
        size = os.fstat(file).st_size
        if not size:
            raise InputError(f"{self.path}: is empty, for its run never started; run it again")
        until = min(size, _SEAL_SEARCH_BYTES)
        first = seals.next_extent(file, 0, until)
        starts_sealed = first is not None and first.start == 0
        is_sound = first is not None and starts_sealed and seals.read_sound(file, first) is not None
        self.is_sealed = seals.next_extent(file, 1, until) is not None
        """False for format 1, and for a log that another program has rewritten."""
        self._header_damage, copy = "", None
        if self.is_sealed and not is_sound:
            copy = header_copy.find(stream)
            self._header_damage = f"{self.path}: its header is damaged" + (
                ", and its slots are read by a sound copy of it"
                if copy
                else ", and has no copy, so the names of columns and the settings may be wrong"
            )
        try:
            with pa.BufferReader(copy) if copy else pa.OSFile(str(self.path)) as source:
                self.schema = pa.ipc.read_schema(pa.ipc.read_message(source))
                self._header_bytes = source.tell()
            self.header_message = copy or seals.read_at(file, 0, self._header_bytes)
            if self.schema.metadata[b"format"].decode() != FORMAT_NAME:
                raise KeyError("format")
            self.version = int(self.schema.metadata[b"format_version"])
            if self.version > FORMAT_VERSION and not self._header_damage:
                raise InputError(
                    f"{self.path}: log format {self.version} is newer than this release, which "
                    f"reads up to {FORMAT_VERSION}; upgrade dpact-sdr"
                )
            self.header = Header.from_schema(self.schema)
        except _UNREADABLE:
            cause = "not a dpact-sdr slot log, or unreadable"
            if self._header_damage:
                cause = "its header is damaged and has no copy, so none of its slots can be read"
            raise InputError(f"{self.path}: {cause}") from None

    def batches(self, *, skip_damage: bool = False) -> Iterator[pa.RecordBatch]:
        """Damage is an error that names its slots, unless it is skipped and listed in `damage`."""
        self.slots, self.whole_bytes, self.damage = 0, self._header_bytes, []
        self.epilogue, is_damaged = Epilogue(), False
        if self._header_damage:
            self._report(self._header_damage, skip_damage)
        with self.path.open("rb") as file:
            for end, message in self._messages(file.fileno()):
                batch = None if message is None else self._parse(message)
                if batch is None:
                    is_damaged = True
                    continue
                if batch.num_rows:
                    first = batch.column("slot")[0].as_py()
                    if is_damaged or first != self.slots:
                        self._note_damage(first, skip_damage)
                        is_damaged = False
                    if first < self.slots:
                        continue
                    self.slots = first + batch.num_rows
                    yield batch
                self.whole_bytes = end
        if is_damaged or self.epilogue.slots > self.slots:
            self._note_damage(
                self.epilogue.slots if self.epilogue.slots > self.slots else None, skip_damage
            )

    def _messages(self, file: int) -> Iterator[LogMessage]:
        if self.is_sealed:
            return sealed_messages(file, self._header_bytes)
        return plain_messages(file, str(self.path), self._header_bytes)

    def _parse(self, message: pa.Message | bytes) -> pa.RecordBatch | None:
        try:
            if isinstance(message, bytes):
                message = pa.ipc.read_message(pa.py_buffer(message))
            batch = pa.ipc.read_record_batch(message, self.schema)
            batch.validate(full=True)
            numbers = batch.column("slot").to_pylist()
            if not numbers:
                stream = pa.ipc.open_stream(
                    self.schema.serialize().to_pybytes() + message.serialize().to_pybytes()
                )
                if metadata := stream.read_next_batch_with_custom_metadata()[1]:
                    self.epilogue = self.epilogue.then(
                        Epilogue(**json.loads(metadata[EPILOGUE_KEY]))
                    )
            elif numbers != list(range(numbers[0], numbers[0] + len(numbers))):
                return None
        except _UNREADABLE:
            return None
        return batch

    def _note_damage(self, next_sound_slot: int | None, skip: bool) -> None:
        if next_sound_slot is None:
            lost = f"whatever followed, from slot {self.slots} on, is lost"
        elif next_sound_slot > self.slots:
            lost = f"slots {self.slots} to {next_sound_slot - 1} are lost"
        else:
            lost = "what lies there is not the next batch"
        self._report(f"{self.path}: damaged after its first {self.slots} slots: {lost}", skip)

    def _report(self, damage: str, skip: bool) -> None:
        self.damage.append(damage)
        if not skip:
            folder = shlex.quote(str(self.path.parent))
            raise InputError(f"{self.damage[-1]}; save the sound ones with: dpact export {folder}")

    @property
    def missing_slots(self) -> int:
        """How many more the run was to have."""
        return 0 if self.epilogue.is_finished else max(self.header.config["slots"] - self.slots, 0)

    def caveats(self) -> list[str]:
        """What someone who relies on this log should know of it."""
        found = []
        if missing := self.missing_slots:
            found.append(
                f"{self.path} holds {self.slots:,} of the run's {self.slots + missing:,} slots: "
                f"the last {missing:,} are missing, for the run was interrupted or the file cut"
            )
        if self.slots and not self.is_sealed and self.version > 1:
            found.append(f"{self.path} has lost its checksums: another program has rewritten it")
        return found

    def table(self, columns: list[str] | None = None) -> pa.Table:
        names = columns or self.schema.names
        if unknown := [name for name in names if name not in self.schema.names]:
            raise InputError(f"{self.path}: no column {unknown[0]!r}")
        schema = pa.schema([self.schema.field(name) for name in names], self.schema.metadata)
        return pa.Table.from_batches((batch.select(names) for batch in self.batches()), schema)


def load_run(run: str | os.PathLike[str], columns: list[str] | None = None) -> pa.Table:
    """Read a saved run's slots, as an Arrow table with a row for each slot.

    The log of a run that crashed or is still running is read up to its last whole batch.

    Args:
        run: The run's folder, or the `slots.arrows` file in it.
        columns: The names of the columns to read, which docs/runs.md lists; None for all.

    Returns:
        A `pyarrow.Table`. A column with a value for each channel, such as `probabilities`, holds
        lists of shape (channels,), and `context` holds lists of shape (channels, features).

    Raises:
        InputError: There is no run here, a column is unknown, the log is of a newer format, or
            some of its slots are damaged. `dpact export` saves the slots that are not.

    Example:
        >>> import tempfile, dpact_sdr
        >>> settings = {"policy": {"type": "sequence", "channels": [3, 0, 7]}, "slots": 4}
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     summary = dpact_sdr.run(settings, out=folder, in_process=True)
        ...     dpact_sdr.load_run(folder, ["slot", "channel"]).to_pydict()
        {'slot': [0, 1, 2, 3], 'channel': [3, 0, 7, 3]}
    """
    return SlotLog(run).table(columns)
