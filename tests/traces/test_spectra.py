import re

import numpy as np
import pytest
from support.recordings import fftw_text, hackrf_binary, k7, saved, soapy_binary, sweep_csv

from dpact_sdr import InputError

RNG = np.random.default_rng(1)
LEVELS = RNG.uniform(-90, -60, (5, 16)).round(2)
CLEAR_DB = 10 * np.log10(20)


def notes(log):
    return " ".join(log.summary.notes)


def floor_db(log):
    return float(notes(log).partition("noise floor of ")[2].split()[0])


def rows(levels_db, low_mhz=2400, step_mhz=1.0):
    """A sweep to a row."""
    edges = f"{low_mhz * 1e6:.0f}, {(low_mhz + step_mhz * len(levels_db[0])) * 1e6:.0f}"
    head = f"2024-01-02, 10:00:00, {edges}, {step_mhz * 1e6:.2f}, 20, "
    return "".join(head + ", ".join(f"{db:.2f}" for db in row) + "\n" for row in levels_db)


@pytest.mark.parametrize(
    "content",
    [
        hackrf_binary(LEVELS),
        soapy_binary(LEVELS),
        soapy_binary(10 ** (LEVELS / 10)),
        fftw_text(LEVELS),
        fftw_text(LEVELS, "rtl-power-fftw").replace("\n", "\r\n").encode("utf-16"),
        fftw_text(10 ** (LEVELS / 10)),
    ],
    ids=range(6),
)
def test_every_sweep_format_gives_the_same_slots(on, content):
    expected, log = on(saved(sweep_csv(LEVELS), "clean")), on(saved(content))
    assert log.frequency_hz.tolist() == expected.frequency_hz.tolist()
    assert log.sinr_db == pytest.approx(expected.sinr_db, abs=1e-4)


@pytest.mark.parametrize("content", [hackrf_binary(LEVELS), soapy_binary(LEVELS)], ids=range(2))
def test_a_cut_off_record_is_counted_and_a_damaged_one_is_placed(inspect, content):
    size = len(content) // 20
    assert inspect(saved(content[:-5]))["skipped_bytes"] == size - 5
    with pytest.raises(InputError, match=f"byte {2 * size}"):
        inspect(saved(content[: 2 * size] + content[2 * size + 1 :]))


@pytest.mark.parametrize("order", [1, -1])
def test_decibels_and_linear_power_in_one_file_are_refused(inspect, order):
    parts = [np.tile(LEVELS, (250, 1)), np.tile(10 ** (LEVELS / 10), (250, 1))][::order]
    with pytest.raises(InputError, match="at row 5,001, dB and linear power are mixed"):
        inspect(saved(soapy_binary(np.vstack(parts))))


def test_positive_values_that_may_be_either_scale_are_not_guessed(on):
    powers = np.tile([2.0, 2.0, 200.0, 2.0], (3, 1))
    with pytest.raises(InputError, match=r"set backend\.values to db or linear"):
        on(saved(rows(powers)))
    assert on("trace", values="linear").sinr_db[:3] == pytest.approx(
        CLEAR_DB - np.r_[0, 0, 20], abs=0.05
    )
    assert "read as dB" in notes(on(saved(rows(np.tile([5.0, 5.0, 35.0, 5.0], (3, 1))))))


@pytest.mark.parametrize(
    ("sweeps", "quiet", "jamming_db"),
    [(100, np.s_[57], 30), (40, np.s_[-1], 6), (1500, np.s_[1400], 30), (30, np.s_[:, 7], 20)],
)
def test_a_jammer_that_is_nearly_always_on_is_not_the_floor(on, sweeps, quiet, jamming_db):
    levels = RNG.normal(-70 + jamming_db, 0.3, (sweeps, 20))
    levels[quiet] -= jamming_db
    log = on(saved(rows(levels)), {"slots": sweeps})
    assert floor_db(log) == pytest.approx(-70.4, abs=0.4)
    assert np.median(log.sinr_db) == pytest.approx(CLEAR_DB - jamming_db, abs=1)
    assert "nearly always on" in notes(log) and "backend.noise_floor_db" in notes(log)


def test_dips_glitches_and_the_bands_edges_are_not_the_floor(on):
    unaveraged = 10 * np.log10(RNG.exponential(1e-7, (300, 32)))
    rolled_off, glitched = RNG.normal(-70, 0.3, (2, 50, 32))
    rolled_off[:, [0, -1]] -= 15
    glitched[[3, 9, 20, 41], [5, 9, 2, 7]] = -120
    for levels in (unaveraged, rolled_off, glitched):
        log = on(saved(rows(levels)))
        assert floor_db(log) == pytest.approx(np.quantile(levels, 0.1), abs=0.15)
    assert "cannot be told for sure" in notes(log)


@pytest.mark.parametrize("narrower_db", [0, -3])
@pytest.mark.parametrize("low_mhz", [2400, 2399.5])
def test_an_appended_capture_is_put_on_the_first_ones_bins_and_scale(on, narrower_db, low_mhz):
    fine = np.full((8, 10), -70.0 + narrower_db)
    fine[:, round(2 * (2402 - low_mhz))] += 10  # half of the channel from 2402 MHz
    log = on(
        saved(rows(np.full((4, 4), -70)) + rows(fine, low_mhz, 0.5)),
        {"channels": {"count": 4, "first_hz": 2400.5e6, "spacing_hz": 1e6}},
    )
    assert log.sinr_db[:8] == pytest.approx(CLEAR_DB - 10 * np.log10([1] * 6 + [5.5, 1]), abs=0.01)


def test_a_plan_in_the_gap_between_ranges_is_refused(on):
    saved("".join(rows([[-70] * 20], mhz) for mhz in (902, 2400, 902, 2400)))
    with pytest.raises(InputError, match="spans 902 to 922 and 2400 to 2420 MHz"):
        on("trace", {"channels.frequencies_hz": [910e6, 1500e6]})


def test_k7_channels_without_a_header_list_or_against_it(on):
    text = re.sub(".*,1,3,13,.*", "", k7([[1, 1, np.nan, 1]] * 2))
    link = {"link": [1, 2]}
    bare = on(saved(text.replace("[11]", "0").replace("channels", "nodes")), **link)
    assert len(set(bare.channel)) == 3 and "set channels.preset: ieee802154" in notes(bare)
    planned = on("trace", {"channels.preset": "ieee802154", "slots": 16}, **link)
    assert (planned.reward > 0).tolist() == [True, True, False, True] + [False] * 12
    assert "disagrees" in notes(on(saved(text.replace("[11]", "[0, 1, 2]")), **link))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,2,2400000000,2402000000,1000000,20,-70,-70\n" * 3, "no date or time"),
        (rows([[-70] * 4] * 2, 2400e-6, 1e-6), "2400 to 2404 MHz is meant"),
        ("SSID,BSSID,Channel,RSSI\nhome,aa:bb,6,-60\n", "Wi-Fi scan"),
        ("x,y,9,90,81,5,-60\n1.5,2,9,90,81,5,-60\n", "table of numbers"),
        ("slot,channel,success\n0,1,1\n1,0,0\n", "dpact import"),
        ("Frequency (Hz),Level\n1e6,60\n2e6,61\n", "one spectrum"),
        ('{"collection": {"core:streams": []}}', "SigMF collection"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (b"\x93NUMPY\x01\0" + bytes(200), "NumPy array"),
        (b"PK\x03\x04" + bytes(26) + b"[Content_Types].xml", "spreadsheet"),
        (b"MATLAB 5.0 MAT-file" + bytes(200), "MATLAB"),
        (b"\xd4\xc3\xb2\xa1" + bytes(200), "packet capture"),
        (RNG.bytes(4096), "set backend.sample_type"),
    ],
    ids=range(13),
)
def test_a_file_that_is_not_read_is_named_for_what_it_looks_like(inspect, content, cause):
    with pytest.raises(InputError, match=cause):
        inspect(saved(content))
