"""A run as it is being tallied and, if it has a folder, saved."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from dpact_sdr.config.loading import dump_yaml
from dpact_sdr.core.backend import BackendInfo
from dpact_sdr.core.errors import InputError
from dpact_sdr.runlog import folder as files
from dpact_sdr.runlog.reader import SlotLog
from dpact_sdr.runlog.recorder import Recorder, Sink
from dpact_sdr.runlog.schema import Epilogue, Header
from dpact_sdr.runlog.summary import Summary
from dpact_sdr.runlog.tally import Tally
from dpact_sdr.runlog.writer import LogWriter


class RunRecording:
    """Give `recorder` rows, or `write` whole batches. Then `conclude` and `close`."""

    def __init__(self, header: Header, schema: pa.Schema, folder: Path | None) -> None:
        self.header, self.schema, self.folder = header, schema, folder
        self.tally = Tally(header)
        self.recorder = Recorder(header, schema, [self.write])
        self.watchers: list[Sink] = []
        self._writer: LogWriter | None = None

    @classmethod
    def begin(cls, header: Header, folder: Path | None) -> "RunRecording":
        """A new run. If it cannot be saved, nothing is left in the way of another try."""
        recording = cls(header, header.schema(), folder)
        if folder is None:
            return recording
        files.refuse_existing_run(folder)
        files.make_folder(folder)
        try:
            recording._writer = writer = LogWriter(folder / files.LOG_FILE, create=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot save here: {error.strerror}") from None
        try:
            writer.start(recording.schema)
            files.write_text(folder / files.CONFIG_FILE, dump_yaml(header.config))
        except BaseException:
            writer.close()  # first, for Windows cannot remove an open file
            (folder / files.LOG_FILE).unlink()
            raise
        return recording

    @classmethod
    def reopen(cls, log: SlotLog) -> "RunRecording":
        """Lock a saved run and tally it. Nothing changes until `continue_after`."""
        recording = cls(log.header, log.schema, log.path.parent)
        recording._writer = LogWriter(log.path, create=False)
        with contextlib.ExitStack() as undo:
            undo.callback(recording.close)
            recording.tally = Tally.of(log)
            undo.pop_all()
        return recording

    def continue_after(self, log: SlotLog, info: BackendInfo) -> None:
        """`info` is the backend's now, which says what its reports mean. The columns stay."""
        assert self._writer is not None
        self.recorder = Recorder(replace(self.header, backend=info), self.schema, [self.write])
        self._writer.continue_after(log)

    def write(self, batch: pa.RecordBatch) -> None:
        if batch.column("slot")[0].as_py() != self.tally.slots:
            return  # an earlier batch could not be written, and a log has no gaps
        if self._writer is not None:
            self._writer.write(batch)
        self.tally.add(batch)
        for watcher in self.watchers:
            watcher(batch)

    def conclude(self, epilogue: Epilogue, warnings: Sequence[str] = ()) -> Summary:
        """Save what is left, and why the run stopped here."""
        self.recorder.flush()
        epilogue.slots = self.tally.slots
        if self._writer is not None:
            self._writer.write_epilogue(epilogue)
        self.tally.epilogue = self.tally.epilogue.then(epilogue)
        return self.summarise(warnings)

    def summarise(self, warnings: Sequence[str] = ()) -> Summary:
        summary = self.tally.summary(
            list(warnings), None if self.folder is None else str(self.folder)
        )
        if self.folder is not None:
            files.write_json(self.folder / files.SUMMARY_FILE, summary.to_dict())
        return summary

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.close()
