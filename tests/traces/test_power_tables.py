"""Tables of received power, in the layouts that analysers and radios write."""

import re
from pathlib import Path

import numpy as np
import pytest
from support.recordings import FORMS, csv_text, saved

from dpact_sdr import InputError

INPUTS = Path(__file__).with_name("inputs")
DBM = np.random.default_rng(5).normal(-98, 1, (12, 8)).round(1)
DBM[:, 2] += 35
DBM[::2, 5] += 20
MHZ, CHANNELS = 902 + 0.5 * np.arange(8), range(11, 19)
CLOCK = [f"09:15:{k:02}" for k in range(12)]


def down(header, *columns, levels=DBM):
    """A row for each sweep, after the given columns."""
    return csv_text(header, [[*first, *row] for *first, row in zip(*columns, levels, strict=True)])


def across(header, labels, levels=DBM):
    return down(header, labels, levels=levels.T)


def readings(header, labels, order=lambda rows: rows):
    rows = [[t, labels[k], DBM[t, k]] for t in range(12) for k in range(8)]
    return csv_text(header, order(rows))


LAYOUTS = {
    "rf_explorer": "RF Explorer CSV data file\nStart Frequency: 902MHZ\nSteps per entry: 8\n"
    + down(
        ["Sweep", "Date", "Time", "Milliseconds", *(f"{f:09.3f}" for f in MHZ)],
        *(range(12), ["14/03/2025"] * 12, CLOCK, [f".{k * 371 % 1000:03}" for k in range(12)]),
    ),
    "rf_explorer_v001": "RF Explorer CSV data file\nStart Frequency: 902MHZ\n"
    "Step Frequency: 500KHZ\n" + down(None, range(12)),
    "many_comments": "# 屋上のアンテナ\n" * 400 + down(["t", *MHZ], range(12)),
    "full_width": down([*MHZ]).translate(str.maketrans("-.09", "－．０９")),
    "zero_corner": down([0, *MHZ * 1e6], range(1_740_000_000, 1_740_000_012)),
    "no_corner": down([f"X{f}" for f in MHZ], range(1, 13)),
    "summary_rows": down(["t", *MHZ], [*range(12), "Max"], levels=[*DBM, DBM.max(axis=0)]),
    "summary_columns": across(["MHz", *CLOCK, "Max hold"], MHZ, np.vstack([DBM, DBM.max(axis=0)])),
    "times_across": across(["Time", *CLOCK], MHZ),
    "level_first": csv_text(None, [[x, f] for row in DBM for f, x in zip(MHZ, row)]),  # noqa: B905
    "hertz_header": down([f"{f * 1e6:.18e}" for f in MHZ]),
    "corner_label": down(["Frequency", *MHZ], range(12)),
    "position": down(["unix", "lat", "lon", *(f"{f} MHz" for f in MHZ)], *[[-73.5] * 12] * 3),
    "time_last": csv_text([*MHZ, "t_ms"], [[*row, 10 * t] for t, row in enumerate(DBM)]),
    "falling": down(["time", *MHZ[::-1]], CLOCK, levels=DBM[:, ::-1]),
    "units_in_cells": down([*MHZ], levels=[[f"{x} dBm" for x in row] for row in DBM]),
    "tinysa": across(None, [f"{f * 1e6:.2f}" for f in MHZ]).replace("\n", ",\n"),
    "megahertz_rows": across(None, MHZ).replace(",", "\t"),
    "pandas": across(["", *range(12)], MHZ),
    "analyser": "Ref level,-20\nRBW,300000\n" + across(["Freq (kHz)", *CLOCK], MHZ * 1e3),
    "epochs_across": across(["f", *range(1_740_000_000, 1_740_000_012)], MHZ * 1e6),
    "one_after_another": csv_text(None, [[f, x] for row in DBM for f, x in zip(MHZ, row)]),  # noqa: B905
    "readings": readings(["time", "freq_mhz", "rssi"], MHZ),
    "readings_by_channel": readings(None, MHZ, lambda rows: sorted(rows, key=lambda r: r[1])),
}
BY_CHANNEL = {
    "names": down(["date", "time", *(f"RSSI ch{k} (dBm)" for k in CHANNELS)], CLOCK, CLOCK),
    "numbers": down(["ms", *CHANNELS], range(500, 6500, 500)),
    "rows": across(["channel", *range(12)], CHANNELS),
    "named_rows": across(None, [f"ch{k}" for k in CHANNELS]),
    "readings": readings(["time", "channel", "rssi"], CHANNELS),
    "printed_rows": across(None, [f"Channel {k}:" for k in CHANNELS]).replace(",", " "),
    "readings_with_more": csv_text(
        ["lon", "tx_power", "channel", "level"],
        [[-73.99, -10 - t % 2, 11 + k, DBM[t, k]] for t in range(12) for k in range(8)],
    ),
}


def assert_plays_the_table(log, frequencies_hz, levels=DBM):
    """By the rule in docs/traces.md, worked out afresh."""
    slots = np.arange(48)
    over_floor_db = levels[slots % 12, slots % 8] - np.quantile(levels, 0.1)
    assert log.frequency_hz[:8] == pytest.approx(frequencies_hz)
    assert log.sinr_db == pytest.approx(log.sinr_db.max() - over_floor_db.clip(0), abs=0.15)


@pytest.mark.parametrize("values", [None, "db"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_by_frequency(on, layout, values):
    assert_plays_the_table(on(saved(LAYOUTS[layout]), values=values), MHZ * 1e6)


@pytest.mark.parametrize("layout", BY_CHANNEL)
def test_a_table_by_channel(on, layout):
    assert_plays_the_table(on(saved(BY_CHANNEL[layout])), 2405e6 + 5e6 * np.arange(8))


@pytest.mark.parametrize("form", FORMS)
def test_rows_of_frequencies_as_people_save_them(on, form):
    text = across(["frequency", *(f"sweep {k}" for k in range(12))], MHZ)
    assert_plays_the_table(on(saved(FORMS[form](text))), MHZ * 1e6)


def test_uneven_frequencies_and_numbered_channels_keep_their_places(on):
    uneven = np.array([868.1, 868.3, 868.5, 867.1, 867.3, 867.5, 867.7, 869.525])
    order = uneven.argsort()
    assert_plays_the_table(on(saved(down([*uneven]))), uneven[order] * 1e6, DBM[:, order])
    plan = {"channels.frequencies_hz": (uneven * 1e6).tolist()}
    assert_plays_the_table(on(saved(down([f"ch{k}" for k in range(8)])), plan), uneven * 1e6)


@pytest.mark.parametrize(
    "text",
    [
        down(None, range(12), CLOCK),
        down([*MHZ], levels=DBM + 207),
        across(["MHz", *CLOCK], MHZ, DBM + 107),
    ],
    ids=["no_header", "positive", "positive_rows"],
)
def test_following_an_errors_advice_gives_the_right_figure(on, text):
    with pytest.raises(InputError, match="dbm"):
        on(saved(text))
    log = on(saved(text), values="dbm")
    assert_plays_the_table(log, log.frequency_hz[:8])


def test_linear_powers_and_cells_without_a_reading(on):
    names = [f"power_{f}MHz" for f in MHZ]
    assert_plays_the_table(on(saved(down(names, levels=10 ** (DBM / 10)))), MHZ * 1e6)
    marked = DBM.copy()
    marked[8, 0] = 0
    log = on(saved(down(names, levels=marked)))
    assert log.reward[8] > 0.8 and "no reading" in " ".join(log.summary.notes)


def test_a_first_row_without_a_level_is_no_title(on, inspect):
    text = readings(["time", "channel", "rssi"], CHANNELS)
    first = f"0,11,{DBM[0, 0]}"
    facts = inspect(saved(text.replace(first, "0,11,")))
    assert (facts["sweeps"], facts["missing"]) == (12, 1)
    sinr_db = on(saved(text.replace(first, "0,11,"))).sinr_db
    assert sinr_db[8] == pytest.approx(on(saved(text)).sinr_db[8], abs=0.05)
    with pytest.raises(InputError, match=":2: 'weak' is not a number"):
        inspect(saved(text.replace(first, "0,11,weak")))


def test_a_channel_without_any_value_is_left_out(on):
    levels = [[*row[:3], "", *row[3:]] for row in DBM]
    log = on(saved(down([f"ch{k}" for k in range(11, 20)], levels=levels)))
    assert_plays_the_table(log, 2405e6 + 5e6 * np.delete(np.arange(9), 3))
    assert "left out for having no value: 1" in " ".join(log.summary.notes)


def test_a_sweep_of_more_bins_than_a_plan_has_channels(inspect):
    facts = inspect(saved(csv_text([*2400 + np.arange(5000) / 100], np.full((3, 5000), -90))))
    assert (facts["sweeps"], facts["bins"], facts["first_hz"]) == (3, 5000, 2400e6)


@pytest.mark.parametrize("values", [None, "db"])
def test_files_made_after_real_ones(on, inspect, values):
    log = on(INPUTS / "dbm_table.csv", {"policy": "uniform", "slots": 1200}, values=values)
    assert log.summary.goodput_mbps == pytest.approx(3.39, abs=0.1)
    floor_db = float(re.search(r"floor of (\S+) dB", " ".join(log.summary.notes))[1])
    assert floor_db == pytest.approx(-99.2, abs=0.11)
    for name, shape in (("stamp_columns", (30, 8, 902e6)), ("frequency_rows", (5, 24, 2400e6))):
        facts = inspect(INPUTS / f"{name}.csv", values=values)
        assert (facts["sweeps"], facts["bins"], facts["first_hz"]) == shape
