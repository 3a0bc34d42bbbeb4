import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet
from support.damage import damaged, result_or_clear_error
from support.processes import dpact, dpact_json
from support.recordings import FORMS, csv_text, saved
from support.runs import Log

import dpact_sdr
from dpact_sdr import InputError
from dpact_sdr.importing.importer import import_log

RNG = np.random.default_rng(0)
CHANNEL, SINR_DB = RNG.integers(0, 4, 40), RNG.uniform(-5, 20, 40).round(1)
SUCCESS, HIT = 1 * (SINR_DB > 5), 1 * (SINR_DB < 0)
SLOT, MHZ = np.arange(40), 902.5 + 2 * CHANNEL


def table(**columns):
    return csv_text(list(columns), zip(*columns.values(), strict=True))


CLEAN = table(slot=SLOT, channel=CHANNEL, sinr_db=SINR_DB, success=SUCCESS, hit=HIT, p=[0.25] * 40)


def imported(content, *columns, **settings):
    shutil.rmtree("run", ignore_errors=True)
    path = content if isinstance(content, Path) else saved(content, "log")
    summary = import_log(path, Path("run"), dpact_sdr.load_config(settings), columns)
    return Log("run", summary)


def notes(log):
    return " ".join(log.summary.notes)


def assert_is_the_log(log):
    assert log.channel.tolist() == CHANNEL.tolist()
    assert log.sinr_db == pytest.approx(SINR_DB)
    assert (log.reward.tolist(), log.hit.tolist()) == (SUCCESS.tolist(), HIT.tolist())


@pytest.mark.parametrize("form", FORMS)
def test_a_log_as_people_save_it(form):
    log = imported(FORMS[form](CLEAN))
    assert_is_the_log(log)
    assert log.probability.tolist() == [0.25] * 40 and not log.probability_is_estimate.any()


def test_the_usual_names_units_and_words():
    columns = {
        "Timestamp": [f"2025-01-01T12:00:{k / 100:06.3f}Z" for k in SLOT],
        "Freq (MHz)": MHZ,
        "RSSI": SINR_DB - 90,
        "snrDb": SINR_DB,
        "CRC OK": np.where(SUCCESS, "OK", "FAIL"),
        "is_jammed": HIT == 1,
    }
    log = imported(table(**{name: np.array(values)[::-1] for name, values in columns.items()}))
    assert_is_the_log(log)
    assert log.frequency_hz.tolist() == (MHZ * 1e6).tolist()
    assert "order of time" in notes(log) and "Not used: RSSI" in notes(log)


def test_other_columns_by_name_or_number():
    text = table(a=MHZ, b=10 ** (SINR_DB / 10), c=1 - SUCCESS, d=HIT, p=SINR_DB)
    with pytest.raises(
        InputError, match=r"log:1: no column for the channel or frequency.*--column"
    ):
        imported(text)
    named = "frequency=a:MHz", "sinr=B:linear", "failure=c", "hit=d", "probability="
    assert_is_the_log(imported(text, *named))
    numbered = "freq_mhz=1", "sinr=2:linear", "lost=3", "hit=4"
    assert_is_the_log(imported(text.partition("\n")[2], *numbered))


def test_a_row_of_units_below_the_header():
    header, rows = table(f=MHZ, snr=10 ** (SINR_DB / 10), ack=SUCCESS, hit=HIT).split("\n", 1)
    assert_is_the_log(imported(f"{header}\n[MHz],linear,-,\n{rows}"))


def test_parquet_with_its_own_types():
    columns = {"time": pa.array(SLOT * 10, pa.timestamp("ms", "UTC")), "snr": SINR_DB}
    columns |= {"ch": pa.array(CHANNEL.astype(str)).dictionary_encode(), "ack": SUCCESS == 1}
    parquet.write_table(pa.table(columns | {"hit": HIT.astype(np.uint8)}), "log.parquet")
    log = imported(Path("log.parquet"))
    assert_is_the_log(log)
    assert log.link_time == pytest.approx(SLOT / 100)


def test_a_reward_comes_from_what_the_log_has():
    bits = np.log2(1 + 10 ** (SINR_DB / 10)).clip(max=4) * (SINR_DB >= 3)
    by_sinr = imported(table(channel=CHANNEL, sinr=SINR_DB), link={"bandwidth_hz": 2e6})
    assert by_sinr.summary.goodput_mbps == pytest.approx(2 * bits.mean())
    assert by_sinr.summary.hit_rate is None and "taken to be in dB" in notes(by_sinr)
    assert imported(table(channel=CHANNEL, hit=HIT)).reward.tolist() == (1 - HIT).tolist()
    gappy = imported("slot,channel,ack\n0,0,1\n1,1,\n5,0,0\n6,1,1\n")
    assert gappy.summary.mean_reward == pytest.approx(2 / 3) and gappy.summary.goodput_mbps is None
    assert gappy.link_slot.tolist() == [0, 1, 5, 6] and gappy.fault[1] == "unmeasured"
    assert "3 slots between its rows have no row" in notes(gappy)
    assert dpact_sdr.evaluate("run", {"policy": "uniform"}).slots == 3


def test_the_radios_own_channel_numbers_are_kept():
    log = imported(table(asn=(SLOT + 65_530) % 2**16, channel=15 + 3 * CHANNEL, ack=SUCCESS))
    assert log.frequency_hz.tolist() == (2425e6 + 15e6 * CHANNEL).tolist()
    fixed = dpact_sdr.evaluate("run", {"policy": {"type": "fixed", "channel": 18}})
    assert not fixed.goodput_mbps
    assert fixed.mean_reward["snips"].value == pytest.approx(SUCCESS[CHANNEL == 1].mean())
    log = imported(table(channel=1 + 2 * CHANNEL, freq_hz=MHZ * 1e6, ack=SUCCESS))
    assert log.channel.tolist() == (1 + 2 * CHANNEL).tolist()
    assert imported(CLEAN, channels={"preset": "ble"}).frequency_hz[0] == 2404e6 + 2e6 * CHANNEL[0]


@pytest.mark.parametrize("has_probabilities", [True, False])
def test_another_policy_is_estimated_without_bias(has_probabilities):
    rng, delivery = np.random.default_rng(1), np.array([0.9, 0.2, 0.6, 0.5])
    shares = np.array([0.55, 0.15, 0.15, 0.15])
    channels = rng.choice(4, 3000, p=shares)
    columns = {"channel": channels, "success": rng.random(3000) < delivery[channels]}
    log = imported(table(**columns | ({"prob": shares[channels]} if has_probabilities else {})))
    found = dpact_sdr.evaluate("run", {"policy": "uniform"})
    for estimate in found.mean_reward.values():
        assert estimate.low < delivery.mean() < estimate.high < log.summary.mean_reward
    assert any("has no probabilities" in note for note in found.notes) != has_probabilities
    assert "looks wrong" not in notes(log)


def test_a_radio_that_adapts_is_not_taken_for_one_that_does_not():
    success = np.random.default_rng(2).random(2000) < 0.5
    leaves_after_a_loss = np.r_[0, np.cumsum(~success)[:-1]] % 4
    assert "last slot went" in notes(imported(table(channel=leaves_after_a_loss, ack=success)))
    drops_a_channel = np.arange(2000) % np.repeat([4, 3], 1000)
    assert "changes over the log" in notes(imported(table(channel=drops_a_channel, ack=success)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            table(freq=MHZ, ack=SUCCESS),
            r"did you mean 902.5 MHz\? Then add --column 'frequency=freq:MHz'",
        ),
        (table(channel=2405 + CHANNEL, ack=SUCCESS), "2405 looks like a frequency"),
        (table(channel=CHANNEL, sinr=SINR_DB - 90), "powers in dBm"),
        (table(channel=CHANNEL, rssi=SINR_DB), "no column for the reward or success"),
        (table(tx_channel=CHANNEL, rx_channel=CHANNEL, ack=HIT), "both tx_channel and rx_channel"),
        ("slot,channel,ack\n0,1,1\n0,2,1\n", "log:3: slot: slot 0 comes twice"),
        ("slot,channel,ack\n0,1,1\n1,,1\n", "log:3: channel: must be a whole number"),
        ("slot,channel,ack\n0,1,1\n1,2,maybe\n", "log:3: ack: 'maybe' is not a number"),
        ("channel,ack,prob\n1,1,25\n", "log:2: prob: must be over 0 and at most 1"),
        ("channel,snr\n1,12,5\n", "log:2: 3 cells.*decimals with a point"),
        ("time,channel,ack\n01/02/2024 10:00,1,1\n", "log:2: time: write the datetime"),
        ("slot,channel,ack\n", "no row after its header"),
        ("index,channel0,channel1\n1,0,1\n", "play it as a trace"),
    ],
    ids=range(13),
)
def test_a_log_that_could_be_misread_is_refused_and_leaves_nothing(text, cause):
    with pytest.raises(InputError, match=cause):
        imported(text)
    assert not Path("run").exists()


def test_the_command_gives_a_run_that_is_reported_exported_and_imported_again():
    summary = dpact_json(
        "import", saved(CLEAN, "log.csv"), "--out", "first", "--set", "link.bandwidth_hz=1 MHz"
    )
    assert summary["goodput_mbps"] == pytest.approx(4 * SUCCESS.mean())
    assert summary["hit_rate"] == pytest.approx(HIT.mean())
    dpact("report", "first")
    assert "is assumed" in Path("first/report.html").read_text()
    dpact("export", "first")
    assert_is_the_log(imported(Path("first/slots.csv")))
    with pytest.raises(InputError, match="came from another radio"):
        dpact_sdr.replay("first")
    with pytest.raises(InputError, match="never overwritten"):
        import_log(Path("log.csv"), Path("first"), dpact_sdr.load_config())


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_damaged_log_is_imported_or_refused(kind):
    columns = {"time_ms": SLOT * 1.5, "freq_mhz": MHZ, "snr": SINR_DB, "ack": SUCCESS, "slot": SLOT}
    parquet.write_table(pa.table(columns), "whole", compression="none")
    content = Path("whole").read_bytes() if kind == "parquet" else table(**columns).encode()
    imported(content)
    for each in damaged(content, 60):
        with result_or_clear_error("log"):
            assert 0 <= imported(each).summary.mean_reward <= 1


INPUTS = Path(__file__).parents[1] / "traces/inputs"


@pytest.mark.parametrize(
    "dates",
    [
        ("12/03/2025", "13/03/2025"),
        ("3/12/2025", "3/13/2025"),
        ("31-12-24", "01-01-25"),
        ("01.02.2025", "02.02.2025"),
        ("28 Feb 2025", "1 March 2025"),
    ],
)
def test_dates_in_the_order_that_their_column_shows(dates):
    times = [f"{dates[0]} 23:59:58", f"{dates[0]} 23:59:59", f"{dates[1]} 00:00:00"]
    log = imported(table(time=times, channel=[0, 1, 2], ack=[1, 1, 0]))
    assert log.channel.tolist() == [0, 1, 2] and "have no row" not in notes(log)


def test_the_advice_for_channels_named_frequency_and_for_bracketed_lines_works():
    with pytest.raises(InputError, match="look like channels; if so, add --column 'channel=freq"):
        imported(INPUTS / "channel_as_frequency.csv")
    log = imported(INPUTS / "channel_as_frequency.csv", "channel=frequency")
    assert log.frequency_hz[:2].tolist() == [2405e6, 2440e6]
    assert "dpact import" in dpact("inspect", INPUTS / "bracket_log.log", code=2).stderr
    log = imported(INPUTS / "bracket_log.log", "channel=2", "success=3")
    assert (log.frequency_hz[:2].tolist(), log.reward[:2].tolist()) == ([2405e6, 2430e6], [0, 1])


def test_no_estimate_lies_outside_what_is_possible():
    imported(INPUTS / "robust_over_peak.csv", link={"bandwidth_hz": 1e6})
    result = dpact_sdr.evaluate("run", {"policy": {"type": "fixed", "channel": 13}})
    assert result.goodput_mbps["doubly_robust"].value == pytest.approx(4.0)
    assert all(0 <= e.low <= e.value <= e.high <= 4 for e in result.goodput_mbps.values())
