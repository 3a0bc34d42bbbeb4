"""Hop schedules, channel maps and frequencies as people write them."""

from pathlib import Path

import jsonschema
import pytest
import yaml
from support.damage import damaged, result_or_clear_error
from support.processes import dpact
from support.recordings import FORMS, saved
from support.runs import Log

import dpact_sdr
from dpact_sdr import InputError, load_config
from dpact_sdr.config.document import from_python
from dpact_sdr.config.json_schema import config_schema
from dpact_sdr.config.loading import build_config
from dpact_sdr.control.schedule import scheduled_hops

INPUTS = Path(__file__).parents[1] / "traces/inputs/schedules"
STANDARD = "channels: {preset: ieee802154, numbering: standard}\n"
TABLE = "slot,channel,frequency_hz\n0,3,2408000000.0\n1,0,2405000000.0\n2,7,2412000000.0\n"


def load(text):
    return load_config(saved(text, "c.yaml"))


def sequence(channels):
    return f"policy:\n  type: sequence\n  channels: {channels}\n"


def hops_mhz(config, slots):
    return [hop.frequency_hz / 1e6 for hop in scheduled_hops(load_config(config, {"slots": slots}))]


@pytest.mark.parametrize(
    ("name", "expected_mhz"),
    [
        ("from_csv", [2408, 2405, 2412, 2408]),
        ("hop_by_freq", [915, 903, 915]),
        ("suffix_M", [433.92, 868.3, 433.92]),
        ("dwell_ms", [2408] * 400 + [2405] * 400 + [2408]),
    ],
)
def test_schedules_that_were_once_refused(name, expected_mhz):
    assert hops_mhz(INPUTS / f"{name}.yaml", len(expected_mhz)) == expected_mhz


def test_a_bluetooth_map_and_ranges():
    sample_map = (9, 10, 21, 22, 23, 33, 34, 35, 36)
    assert load_config(INPUTS / "ble_hexmap.yaml").channels.allowed == sample_map
    assert (
        load_config(yaml.safe_load((INPUTS / "ble_hexmap.yaml").read_text())).channels.allowed
        == sample_map
    )
    assert load_config(INPUTS / "range.yaml").channels.allowed == (*range(11), *range(20, 37))
    assert load("channels: {preset: ble, allowed: 1FFFFFFFFF}").channels.allowed == (*range(37),)
    assert load("channels: {allowed: [0x0B, 2406-2407 MHz]}").channels.allowed == (11, 1, 2)
    assert load(sequence("[5..3, 0 - 1]")).policy.channels == (5, 4, 3, 0, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (INPUTS / "bare_mhz.yaml", "did you mean 903.9 MHz?"),
        (INPUTS / "decimal_comma.yaml", ":2: channels.frequencies_hz: the comma in 868,1 MHz"),
        (INPUTS / "ieee_contiki.yaml", "set channels.numbering: standard"),
        ("channels: {first_hz: 2.405}", "did you mean 2.405 GHz?"),
        ("channels: {first_hz: 915M, spacing_hz: 0.5}", "did you mean 0.5 MHz?"),
        ("channels: {first_hz: 868,1 MHz}", "first_hz: the comma in 868,1 MHz"),
        ("channels: {frequencies_hz: [868,1, 869,3]}", "the comma in 868,1"),
        ("channels: {frequencies_hz: [903,000,000, 906,000,000]}", "thousands marks"),
        ("channels: {frequencies_hz: [903,906,915]}", "did you mean 903 MHz?"),
        ("channels:\n  frequencies_hz: |\n    868,1\n    869,3", "the comma in 868,1"),
        ("channels: {numbering: standard}", "needs a preset"),
        ("channels: {preset: ble, allowed: FF FF FF FF 1F}", "either order"),
        ("channels: {preset: ble, allowed: 0xFFFFFFFFFF}", "37 to 39 are for advertising"),
        ("channels: {allowed: [0-99999999999]}", "c.yaml:1: channels.allowed"),
        (sequence("[2405, 2406]"), "did you mean 2405 MHz?"),
        (sequence("[868,1 MHz, 869,3 MHz]"), "the comma in 868,1 MHz"),
        (sequence("absent.csv"), "there is no"),
        (STANDARD + sequence("[3]"), "no channel 3: the plan has channels 11 to 26"),
        (STANDARD + sequence("[2406 MHz]"), "the nearest is 2405 MHz"),
        ("policy: {type: sequence, dwell: 0,4 s}", "the comma in 0,4 s"),
    ],
    ids=range(20),
)
def test_what_could_be_misread_is_refused_with_its_likely_meaning(text, message):
    with pytest.raises(InputError) as refusal:
        load_config(text) if isinstance(text, Path) else load(text)
    assert message in str(refusal.value)


def test_a_low_frequency_with_its_unit_is_meant_and_is_saved_so():
    config = load("slots: 5\npolicy: uniform\nchannels: {first_hz: 1 kHz, spacing_hz: 50 Hz}")
    dpact_sdr.run(config, out="run", in_process=True)
    assert load_config("run/config.yaml").channels.centres_hz()[:2] == (1000, 1050)
    assert load_config(config.to_dict()) == config
    assert load("channels: {frequencies_hz: [-2000, 2000]}").channels.frequencies_hz[1] == 2000


@pytest.mark.parametrize(
    "pasted",
    [
        *("3\t0\t7", "3 0 7", "3;0;7", "3,0,7", "[3\t0\t7]", "[3\n    0\n    7]"),
        *("\n    3\n    0\n    7", "|\n    3\n    0\n    7", "2408M 2405 MHz\t2.412e9"),
        *(
            "|\n    Slot\tChannel\n    1\t3\n    2\t0\n    3\t7",
            "\n    channel\n    3\n    0\n    7",
        ),
    ],
)
def test_a_row_or_column_pasted_from_a_spreadsheet(pasted):
    assert load(sequence(pasted)).policy.channels == (3, 0, 7)


@pytest.mark.parametrize(
    "content",
    [
        *(form(TABLE) for form in FORMS.values()),
        *("3\n0\n7\n", "3,0,7\n", "Hops\n3\n0\n7", "slot,0,1,2\nchannel,3,0,7\n"),
        *("Freq (MHz)\n2408\n2405\n2412\n", "GHz;note\n2,408;a\n2,405;b\n2,412;c\n"),
        *("ch,hop\n7,2\n3,0\n0,1\n", "slot,freq\n-,MHz\n0,2408\n1,2405\n2,2412\n"),
    ],
    ids=range(len(FORMS) + 8),
)
def test_a_table_as_people_save_it(content):
    saved(content, "hops.csv")
    assert load(sequence("hops.csv")).policy.channels == (3, 0, 7)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("slot,channel\n0,3\n1,99\n", "hops.csv:3: policy.channels: no channel 99"),
        ("slot,channel\n0,3\n5,1\n", "hops.csv:3: slot 5 follows slot 0"),
        ("slot,channel\n0,3\n1,\n", "hops.csv:3: a row without its channel"),
        ("frequency\n903.9\n904.1\n", "did you mean 903.9 MHz?"),
        ("frequency_hz\n903.9\n904.1\n", "did you mean 903.9 MHz?"),
        ("channel,freq_mhz\n4,2408\n0,2405\n", "keep one of the two columns"),
        ("time_ms,channel\n0,3\n400,0\n500,7\n", "not evenly spaced"),
        ("0,3\n1,0\n", "no header says which"),
        (b"PK\x03\x04" + bytes(26) + b"xl/workbook.xml", "looks like a spreadsheet"),
    ],
    ids=range(9),
)
def test_a_table_that_could_be_misread_is_refused_with_its_line(content, message):
    saved(content, "hops.csv")
    with pytest.raises(InputError) as refusal:
        load(sequence("hops.csv"))
    assert message in str(refusal.value)


def test_dwells_in_a_table_and_a_dwell_between_whole_slots():
    saved("channel,dwell\n3,2\n0,1\n", "hops.csv")
    assert load(sequence("hops.csv")).policy.channels == (3, 3, 0)
    for timed in ("time_ms,channel\n0,3\n2,3\n4,0\n", "channel,dwell (s)\n3,0.004\n0,0.002\n"):
        saved(timed, "hops.csv")
        assert hops_mhz(load(sequence("hops.csv")), 7) == [2408] * 4 + [2405] * 2 + [2408]
    config = load(sequence("[0, 1]") + "  dwell: 2500 us")
    assert hops_mhz(config, 10) == [2405] * 3 + [2406] * 2 + [2405] * 3 + [2406] * 2
    assert hops_mhz(load_config(config, {"policy.dwell": 1}), 2) == [2405, 2406]
    with pytest.raises(InputError, match="shorter than a slot"):
        hops_mhz(load_config(config, {"policy.dwell": "625 us"}), 2)


@pytest.mark.parametrize("plan", ["", STANDARD], ids=["no plan", "the same plan"])
def test_an_exported_schedule_plays_again_and_its_run_replays_without_the_file(plan):
    saved(STANDARD + "policy: {type: keyed, dwell: 2}", "keyed.yaml")
    dpact("schedule", "keyed.yaml", "--slots", 50, "--out", "hops.csv")
    dpact_sdr.run(load(plan + sequence("hops.csv")), {"slots": 50}, out="run", in_process=True)
    Path("hops.csv").unlink()
    assert (Log("run").frequency_hz / 1e6).tolist() == hops_mhz("keyed.yaml", 50)
    assert dpact_sdr.replay("run").matches
    assert hops_mhz("run/config.yaml", 50) == hops_mhz("keyed.yaml", 50)


def test_the_standards_own_numbers_hold_in_every_phase_and_in_the_saved_run():
    text = STANDARD + sequence("[15, 25, 26, 20]") + "slots: 12\ntimeline:\n"
    text += "- {from_slot: 4, channels: {allowed: 0x6008000}}\n"  # 15, 25 and 26
    text += "- {from_slot: 8, policy: {type: fixed, channel: 25}}\n"
    config = load(text)
    expected = [15, 25, 26, 20, 25, 26, 15, 25, 25, 25, 25, 25]
    assert [hop.channel for hop in scheduled_hops(config)] == expected
    dpact_sdr.run(config, out="run", in_process=True)
    assert Log("run").frequency_hz.tolist() == [2405e6 + 5e6 * (k - 11) for k in expected]
    assert load_config("run/config.yaml") == config and dpact_sdr.replay("run").matches


def test_a_number_that_both_numberings_have_is_played_with_a_warning():
    settings = {"channels.preset": "ieee802154", "policy": {"type": "fixed", "channel": 15}}
    (warning,) = dpact_sdr.run(None, settings | {"slots": 2}, in_process=True).warnings
    assert "2480 MHz" in warning and "2425 MHz, set channels.numbering: standard" in warning
    explicit = settings | {"slots": 2, "channels.numbering": "index"}
    assert not dpact_sdr.run(None, explicit, in_process=True).warnings


def test_the_schema_takes_these_forms():
    validator = jsonschema.Draft7Validator(config_schema())
    for name in ("from_csv", "hop_by_freq", "suffix_M", "dwell_ms", "range", "ble_hexmap"):
        validator.validate(yaml.safe_load((INPUTS / f"{name}.yaml").read_text()))


@pytest.mark.parametrize("name", ["hops.csv", "c.yaml"])
def test_a_damaged_schedule_loads_or_is_refused(name):
    saved(TABLE, "hops.csv")
    text = "channels: {frequencies_hz: 2405M 2408M 2412M, allowed: 0x7}\n"
    text += sequence("[0-2, 2408 MHz]") + "  dwell: 4 ms\n"
    load(text if name == "c.yaml" else sequence("hops.csv"))
    for content in damaged(Path(name).read_bytes(), 150):
        saved(content, name)
        with result_or_clear_error("c.yaml", str(Path("hops.csv").resolve())):
            config = load_config("c.yaml")
            assert load_config(config.to_dict()) == config


def channels_of(config, slots):
    return [hop.channel for hop in scheduled_hops(load_config(config, {"slots": slots}))]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        *((INPUTS.parent / f"{name}.csv", [3, 0, 7]) for name in ("non_latin", "quoted_break")),
        (INPUTS.parent / "dwell_unit.csv", [3, 3, 0, 0]),
        ("channel,dwell_ms\n3,2\n0,1000 us\n", [3, 3, 0]),
        ("time channel\n0 3\n2 ms 0\n4 ms 7\n", [3, 3, 0, 0, 7]),
        ('note;channel\n"a\n\n5; ""b""\n6";3\n5" dish;0\nx;7\n', [3, 0, 7]),
        *(
            (f"channel,note\n3,{note * 9}\n0,{note * 9}\n".encode(code), [3, 0])
            for note, code in [
                ("канал", "cp1251"),
                ("信道", "gbk"),
                ("قناة", "utf-16"),
                ("📡", "utf-8"),
            ]
        ),
        ("// 4 hops\nconst uint8_t hops[4] = {\n  3, 0x0, /* 9, */ 7U,\n  1,\n};\n", [3, 0, 7, 1]),
    ],
    ids=range(11),
)
def test_a_table_of_hops_with_notes_and_units(content, expected):
    path = content if isinstance(content, Path) else saved(content, "hops.csv")
    policy = {"type": "sequence", "channels": str(path)}
    assert channels_of({"policy": policy}, len(expected)) == expected


def test_a_c_array_is_a_list():
    numbers = [12, 24, 18, 24, 12, 21]
    assert hops_mhz(INPUTS.parent / "c_array.yaml", 6) == [2350 + 5 * k for k in numbers]


def test_a_key_hops_alike_in_both_spellings_but_a_stored_run_keeps_its_own():
    composed, decomposed = ({"type": "keyed", "key": key} for key in ("caf\xe9", "cafe\u0301"))
    assert channels_of({"policy": composed}, 24) == channels_of({"policy": decomposed}, 24)
    stored = build_config([from_python({"policy": decomposed})], stored=True)
    assert load_config(stored).policy.key == decomposed["key"]
