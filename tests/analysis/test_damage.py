"""A damaged log is named as such, and loses nothing more."""

import random
import re
import shutil
from pathlib import Path

import pyarrow as pa
import pytest
from pyarrow import parquet
from support.processes import ROOT, dpact

import dpact_sdr
from dpact_sdr.runlog import recorder
from dpact_sdr.runlog.export import export_parquet
from dpact_sdr.runlog.reader import SlotLog

LOG = Path("run/slots.arrows")


@pytest.fixture
def content(monkeypatch):
    """The bytes of a log of four batches of ten slots."""
    monkeypatch.setattr(recorder, "_MAX_BATCH_SLOTS", 10)
    monkeypatch.setattr(recorder, "FLUSH_INTERVAL_S", 1e9)
    settings = {"slots": 40, "policy": "exp3", "channels.count": 3}
    dpact_sdr.run(None, settings, out="run", in_process=True)
    return LOG.read_bytes()


def message_ends(content):
    source, ends = pa.BufferReader(content), []
    while source.tell() < len(content):
        pa.ipc.read_message(source)
        ends.append(source.tell())
    return ends


def flip(content, position, bit=0):
    LOG.write_bytes(
        content[:position] + bytes([content[position] ^ 1 << bit]) + content[position + 1 :]
    )


def test_the_log_is_a_plain_arrow_stream(content):
    assert pa.ipc.open_stream(content).read_all().equals(dpact_sdr.load_run("run"))


@pytest.mark.parametrize("was_killed", [False, True])
def test_no_flipped_bit_goes_unnoticed(content, was_killed):
    ends, rng = message_ends(content), random.Random(1)
    content = content[: ends[-2]] if was_killed else content
    framing = [start + offset for start in [0, *ends[:-2]] for offset in range(8)]
    seals = [m.start() + i for m in re.finditer(b"dpact-crc32:", content) for i in range(44)]
    for position in framing * 4 + seals + rng.sample(range(len(content)), 500):
        flip(content, position, rng.randrange(8))
        with pytest.raises(dpact_sdr.InputError, match="damaged") as raised:
            dpact_sdr.load_run("run")
        if 0 < (batch := sum(position >= end for end in ends)) < 4:
            assert f"slots {10 * batch - 10} to {10 * batch - 1} are lost" in str(raised.value)


def test_a_cut_anywhere_is_a_crash_and_not_damage(content):
    ends, rng = message_ends(content), random.Random(2)
    near_ends = [end + offset for end in ends[:-1] for offset in range(10)]
    for length in near_ends + rng.sample(range(ends[0], len(content)), 150):
        for zeros in (0, 8192):
            LOG.write_bytes(content[:length] + bytes(zeros))
            whole = sum(
                content[length:end].strip(b"\0") == b"" if zeros else end <= length
                for end in ends[1:5]
            )
            assert dpact_sdr.load_run("run").num_rows == 10 * whole


def test_a_missing_or_repeated_stretch_is_damage(content):
    ends = message_ends(content)
    for changed in (
        content[: ends[1]] + content[ends[2] :],
        content[: ends[3]] + content[ends[4] :],
        content[: ends[2]] + content[ends[1] :],
        content[: ends[2] - 64] + content[ends[2] :],
    ):
        LOG.write_bytes(changed)
        with pytest.raises(dpact_sdr.InputError, match="damaged after its first"):
            dpact_sdr.load_run("run")


def test_damage_stops_replay_and_resume_and_the_rest_is_exported(content):
    whole = dpact_sdr.load_run("run").to_pylist()
    flip(content, message_ends(content)[1] + 6, 3)  # the second batch's length
    damaged = LOG.read_bytes()
    for attempt in (dpact_sdr.replay, dpact_sdr.resume):
        with pytest.raises(dpact_sdr.InputError, match="slots 10 to 19 are lost"):
            attempt("run")
    assert LOG.read_bytes() == damaged
    assert "slots 10 to 19" in dpact("export", "run", "--out=a.parquet", code=1).stderr
    assert parquet.read_table("a.parquet").to_pylist() == whole[:10] + whole[20:]


def test_half_a_log_says_so_and_resuming_keeps_what_it_cannot_read(content):
    end = message_ends(content)[2]
    LOG.write_bytes(content[: end + 700])
    for command in ("replay", "export"):
        assert "20 of the run's 40 slots" in dpact(command, "run").stderr
    assert dpact_sdr.resume("run", in_process=True).slots == 40
    assert Path("run/slots.arrows.unread-1").read_bytes() == content[end : end + 700]


def test_a_wrong_length_in_format_1_is_not_taken_for_a_crash():
    shutil.copytree(ROOT / "tests/release/faulty_planner_run", "run")
    content = LOG.read_bytes()
    flip(content, message_ends(content)[1] + 6, 3)
    with pytest.raises(dpact_sdr.InputError, match="slots 40 to 79 are lost"):
        dpact_sdr.load_run("run")


@pytest.mark.parametrize("was_killed", [False, True])
def test_a_damaged_header_loses_no_slot(content, was_killed):
    whole, ends = dpact_sdr.load_run("run"), message_ends(content)
    content = content[: ends[-2]] if was_killed else content
    for start, end in ((0, 1), (700, 701), (0, 4096), (0, ends[0]), (ends[0] - 9, ends[0])):
        LOG.write_bytes(content[:start] + b"U" * (end - start) + content[end:])
        with pytest.raises(dpact_sdr.InputError, match=r"header is damaged.*dpact export"):
            dpact_sdr.load_run("run")
        assert export_parquet(SlotLog("run"), Path("a.parquet")) == 40
        assert parquet.read_table("a.parquet").to_pylist() == whole.to_pylist()


def test_a_header_without_a_copy_is_used_as_far_as_it_can_be_read(content):
    stored = next((ROOT / "tests/release/c798109").glob("*/slots.arrows")).read_bytes()
    flip(stored, stored.index(b"dpact-sdr 0.1.0"))
    said = dpact("export", "run", "--out=a.parquet", code=1).stderr
    assert "has no copy" in said and parquet.read_table("a.parquet").num_rows
