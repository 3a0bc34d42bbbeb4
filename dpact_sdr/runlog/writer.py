"""Appends sealed batches to a slot log, so that it is always readable up to the last one."""

import contextlib
import dataclasses
import io
import itertools
import json
import logging
import os
import shutil
from pathlib import Path

import pyarrow as pa

from dpact_sdr.core.errors import DpactError, InputError
from dpact_sdr.runlog import header_copy, seals
from dpact_sdr.runlog.folder import replacing
from dpact_sdr.runlog.locks import ExclusiveLock
from dpact_sdr.runlog.reader import SlotLog
from dpact_sdr.runlog.schema import EPILOGUE_KEY, Epilogue


class LogWriter:
    """Holds the log's lock until it is closed. Follow with `start` or `continue_after`."""

    def __init__(self, path: Path, *, create: bool) -> None:
        self._path = path
        self._length = 0
        self._is_sealed = True
        self._header_copy, self._has_copy = "", False
        lock_path = path.with_name(f".{path.name}.lock")
        self._lock = ExclusiveLock(lock_path, f"{path}: another process is writing this run")
        flags = os.O_WRONLY | (os.O_CREAT if create else 0) | getattr(os, "O_BINARY", 0)
        try:
            self._file = os.open(path, flags, 0o666)
        except OSError:
            self._lock.release()
            raise
        if create and os.fstat(self._file).st_size:
            self.close()
            raise InputError(f"{path}: exists, and a run is never overwritten")

    def start(self, schema: pa.Schema) -> None:
        self._use(schema)
        blank = schema.with_metadata({seals.KEY: seals.BLANK} | schema.metadata)
        header = seals.seal(memoryview(bytearray(blank.serialize())))
        self._header_copy = header_copy.encode(bytes(header))
        self._append(header)

    def continue_after(self, log: SlotLog) -> None:
        """Go on from the last whole batch of a log that has been read, in the log's own format."""
        self._use(log.schema)
        self._is_sealed = log.is_sealed or (log.version > 1 and not log.slots)
        self._length, self._header_copy = log.whole_bytes, header_copy.encode(log.header_message)
        if os.fstat(self._file).st_size > self._length:
            self._set_tail_aside()
            os.ftruncate(self._file, self._length)

    def write(self, batch: pa.RecordBatch) -> None:
        """It is with the operating system on return."""
        if self._is_sealed:
            self._append_sealed(
                batch, {} if self._has_copy else {header_copy.KEY: self._header_copy}
            )
            self._has_copy = True
        else:
            self._append(memoryview(batch.serialize()))

    def write_epilogue(self, epilogue: Epilogue) -> None:
        if self._is_sealed:
            empty = pa.RecordBatch.from_pylist([], self._schema)
            text = json.dumps(dataclasses.asdict(epilogue))
            self._append_sealed(empty, {EPILOGUE_KEY: text, header_copy.KEY: self._header_copy})

    def close(self) -> None:
        os.close(self._file)
        self._lock.release()

    def _use(self, schema: pa.Schema) -> None:
        """Only a stream's writer can give a batch metadata. Its opening schema is dropped."""
        self._schema, self._buffer = schema, io.BytesIO()
        self._stream = pa.ipc.new_stream(self._buffer, schema)
        self._stream.write_batch(pa.RecordBatch.from_pylist([], schema))

    def _append_sealed(self, batch: pa.RecordBatch, metadata: dict[bytes, str]) -> None:
        self._buffer.seek(0)  # one buffer throughout, for fresh memory costs more than the checksum
        self._stream.write_batch(batch, custom_metadata={seals.KEY: seals.BLANK, **metadata})
        with self._buffer.getbuffer() as whole, whole[: self._buffer.tell()] as message:
            self._append(seals.seal(message))

    def _append(self, data: memoryview) -> None:
        written = 0
        try:
            os.lseek(self._file, self._length, os.SEEK_SET)
            while written < len(data):
                written += os.write(self._file, data[written:])
        except OSError as error:
            with contextlib.suppress(OSError):
                os.ftruncate(self._file, self._length)
            raise DpactError(f"{self._path}: cannot write: {error.strerror}") from None
        self._length += written

    def _set_tail_aside(self) -> None:
        """What looks like a crash's half-written batch may be something else, so it is kept."""
        names = (f"{self._path.name}.unread-{number}" for number in itertools.count(1))
        aside = next(path for path in map(self._path.with_name, names) if not path.exists())
        with replacing(aside) as scratch, self._path.open("rb") as log, scratch.open("wb") as copy:
            log.seek(self._length)
            shutil.copyfileobj(log, copy)
        logging.getLogger("dpact_sdr").info("the log's unreadable end is kept in %s", aside)
