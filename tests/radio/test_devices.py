"""The whole loop through gr-soapy's real blocks, and UHD's calls without a device."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.loopback import loopback_driver  # noqa: F401
from support.processes import gnuradio_python
from support.runs import play, summary

import dpact_sdr
from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.channels import ChannelPlan
from flowgraphs.devices.tuning import clear_centre
from flowgraphs.lockstep.radio_plan import plan_for_radio

pytestmark = [pytest.mark.gnuradio, pytest.mark.usefixtures("loopback_driver")]

SLOTS = 60
PLAN = [914.0e6, 914.25e6, 914.5e6, 916.0e6, 916.25e6, 916.5e6]


@pytest.fixture
def radio(tmp_path):
    def settings(fault="none"):
        return {
            "slots": SLOTS,
            "channels.frequencies_hz": PLAN,
            "policy.type": "uniform",
            "risk.source": "learned",
            "scenario.jammer.type": "none",
            "backend.type": "gnuradio",
            "backend.sample_rate_hz": 2e6,
            "backend.device": {
                "driver": "soapy",
                "args": f"driver=dpact_loopback,fault={fault},log={tmp_path}/bursts",
                "transmit": True,
                "min_hz": 902e6,
                "max_hz": 928e6,
                "settle_s": 0.001,
                "max_latency_s": 0.25,
                "sensed_bands": 0,
            },
        }

    return settings


def bursts():
    """Whether the driver spoiled each burst, and its peak."""
    return np.loadtxt("bursts").T


def assert_credited_rightly(log):
    good = np.array([fault is None for fault in log.fault])
    is_weak = log.frequency_hz[good] > 915e6
    levelled_db = log.sinr_db[good] + 12.04 * is_weak
    assert 0 < is_weak.sum() < good.sum()
    assert np.ptp(levelled_db) < 3
    assert (log.applied_channel[good] == log.channel[good]).all()
    assert (log.reward[~good] == 0).all()


def test_hops_are_digital_within_the_rate_and_retuned_beyond_it(radio):
    log = play(radio() | {"backend.device.sensed_bands": None})
    assert log.summary.faults == {}
    assert set(log.channel) == set(range(6))
    assert_credited_rightly(log)
    assert log.summary.packet_delivery == 1
    assert not log.hit.any()
    assert log.context[:, :3, 1].min() > log.context[:, 3:, 1].max()  # sensing sees the weak band
    assert (log.context[:, :, 3] == 1).all()
    assert bursts()[1].max() <= 0.5 + 1e-4


@pytest.mark.parametrize("fault", ["ignore", "late", "lose", "overflow"])
def test_exactly_the_spoiled_slots_are_flagged(radio, fault):
    log = play(radio(fault))
    spoiled = bursts()[0][-SLOTS:] == 1
    assert spoiled.sum() >= 3
    assert [name is not None for name in log.fault] == spoiled.tolist()
    assert_credited_rightly(log)


def test_a_refused_retune_sends_nothing_and_logs_where_the_radio_was(radio):
    log = play(radio("refuse"))
    refused = np.array([name == "retune_not_applied" for name in log.fault])
    assert refused.sum() >= 3
    assert (log.applied_channel[refused] == (log.channel[refused] + 3) % 6).all()
    assert not bursts()[0].any()
    assert_credited_rightly(log)


def test_a_dead_path_is_frame_not_heard_and_no_overflow(radio):
    """Each retry retunes to the same frequency, which gr-soapy tags as it does an overflow."""
    dead = {"args": "driver=plutosdr,loss_db=200", "max_latency_s": 0.05}
    settings = radio() | {f"backend.device.{key}": value for key, value in dead.items()}
    with pytest.raises(dpact_sdr.DpactError, match=r"\(frame_not_heard\): nothing was heard"):
        summary(settings | {"slots": 8})


def test_a_learner_on_a_faulty_radio_replays(radio, tmp_path):
    run = dpact_sdr.run(None, radio("lose") | {"policy.type": "planner"}, out=tmp_path / "run")
    assert run.faults and dpact_sdr.replay(tmp_path / "run").matches


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"backend.device.transmit": False}, "transmit: a device sends radio signals"),
        ({"backend.device.max_hz": None}, "state the range"),
        ({"backend.device.max_hz": 916.5e6}, "outside the stated 902 to 916.5 MHz"),
        ({"backend.device.args": ""}, "none is searched for"),
        ({"scenario.jammer.type": "sweep"}, "jammers are only simulated"),
        ({"timeline": [{"from_slot": 9, "scenario": {"jammer": "random"}}]}, "only simulated"),
        ({"scenario.emitters": ["tone"]}, "emitters: are only simulated"),
        ({"backend.impairments.delay_us": 3}, "cannot go with a device"),
    ],
)
def test_nothing_is_opened_without_consent_range_and_a_clean_signal(radio, change, cause):
    with pytest.raises(dpact_sdr.InputError, match=cause):
        summary(radio() | change)
    assert not Path("bursts").exists()


def test_clipping_is_named_with_its_remedy(radio):
    loud = {"args": "driver=plutosdr,loss_db=20", "tx_gain_db": 70, "rx_gain_db": 50}
    with pytest.raises(dpact_sdr.DpactError, match=r"clipping; lower backend\.device\.rx_gain_db"):
        summary(radio() | {f"backend.device.{key}": value for key, value in loud.items()})


def on_loopback(function, *cases):
    script = Path(__file__).with_name("on_loopback.py")
    return gnuradio_python(script, function, *map(json.dumps, cases))


def test_a_setting_that_the_radio_does_not_take_is_refused_before_anything_is_sent(monkeypatch):
    monkeypatch.setenv("DPACT_LOOPBACK", "emissions=emissions")
    pluto, ideal = {"args": "driver=plutosdr"}, {"args": "driver=dpact_loopback"}
    hackrf, rtlsdr = {"args": "driver=hackrf"}, {"args": "driver=rtlsdr", "sends": False}
    cases = {
        "tx_gain_db: -40 is not in the radio's range: 0 to 89 dB": pluto | {"tx_gain_db": -40},
        "rx_gain_db: 60 is not in the radio's range: 0 to 49.6": rtlsdr | {"rx_gain_db": 60},
        "took 79 dB when asked for 30": {
            "args": "driver=plutosdr,fault=gain_stuck",
            "tx_gain_db": 30,
        },
        "the driver says: setGain returned USB": {"args": "driver=plutosdr,fault=gain_error"},
        "sample_rate_hz: 2.5 is not in": hackrf | {"rate_hz": 2.5e6, "listens": False},
        "channels: 2400 is not in the radio's range: 24 to 1764": rtlsdr | {"centre_hz": 2.4e9},
        "rx_antenna: the radio has no 'J2'; use one of: RX": ideal | {"rx_antenna": "J2"},
        "clock_source: the radio has no 'external'": pluto | {"clock_source": "external"},
        "filter is 1 MHz wide, and the channels need 1.4": pluto | {"bandwidth_hz": 1e6},
        "it only receives": rtlsdr | {"sends": True, "listens": False},
        "half duplex": hackrf,
        "one radio in a process": {"args": "driver=plutosdr,uri=a", "rx_args": "driver=plutosdr"},
        "is it plugged in": {"args": "driver=absent"},
    }
    *errors, receiver = on_loopback("refusals", *cases.values(), rtlsdr | {"transmit": False})
    for cause, error in zip(cases, errors, strict=True):
        assert cause in str(error)
    assert receiver is None and not Path("emissions").read_text()


def test_a_hackrf_sends_and_clocks_are_found_corrected_or_shared():
    bench = {
        "args": "driver=hackrf",
        "rx_args": "driver=rtlsdr",
        "tx_gain_db": 45,
        "rx_gain_db": 45,
    }
    two = {"args": "driver=dpact_loopback,ppm=25", "rx_args": "driver=dpact_loopback,ppm=-25"}
    shared = {"clock_source": "external", "rx_clock_source": "external"}
    results = on_loopback("frames", bench, two | {"ppm": 25, "rx_ppm": -25}, two | shared)
    for seen, offset_hz in zip(results, (50e-6 * 914.4e6, 0, 0), strict=True):
        assert [frame["fault"] for frame in seen] == [None] * 3
        assert min(frame["sinr_db"] for frame in seen) > 20
        assert seen[-1]["offset_hz"] == pytest.approx(offset_hz, abs=100)


def test_the_middle_channel_of_a_full_band_is_kept_off_dc():
    spiky = {"args": "driver=plutosdr", "tx_gain_db": 65, "rx_gain_db": 45, "rate_hz": 1e6}
    seen, unplugged = on_loopback(
        "frames", spiky, {"args": "driver=dpact_loopback,fault=unplug,after=1"}
    )
    assert np.ptp([frame["sinr_db"] for frame in seen]) < 1.5
    assert np.ptp(np.log2([frame["quiet"] for frame in seen])) < 1
    assert "its driver says: STREAM_ERROR" in unplugged


@given(st.sets(st.integers(0, 24), min_size=1, max_size=12), st.integers(1, 40))
def test_a_clear_centre_is_found_whenever_there_is_one(channels, rate):
    def is_clear(centre):
        return all(0.5 <= abs(channel - centre) <= 0.4 * rate - 0.5 + 1e-9 for channel in channels)

    centre = clear_centre(list(channels), 1.0, rate)
    assert (
        is_clear(centre) if centre is not None else not any(map(is_clear, np.arange(-2, 27, 0.25)))
    )


@given(st.sets(st.integers(0, 24), min_size=2, max_size=12), st.integers(2, 24))
def test_no_tuning_of_lockstep_puts_a_channel_on_dc(channels, rate_mhz):
    plan = ChannelPlan(frequencies_hz=tuple(900e6 + 1e6 * channel for channel in channels))
    bands = plan_for_radio(RunSpec(channels=plan), rate_mhz * 1e6)
    assert sorted(k for band in bands for k in band.channels) == list(range(len(channels)))
    for band in bands:
        assert band.frequencies_hz == tuple(plan.frequencies_hz[k] for k in band.channels)
        offsets_hz = np.abs(np.array(band.frequencies_hz) - band.centre_hz)
        assert offsets_hz.min() > band.occupied_hz / 2
        assert offsets_hz.max() + band.occupied_hz / 2 <= 0.4 * band.sample_rate_hz


def test_a_late_writer_underflows_and_a_late_reader_overflows():
    assert on_loopback("lateness") == [["underflow", 20_000], ["overflow", 1000]]


def test_uhd_gets_timed_commands_and_its_messages_are_faults_of_their_slot():
    seen = gnuradio_python(Path(__file__).with_name("uhd_stand_in.py"))
    assert seen["retunes"][:2] == [[916e6, pytest.approx(101.005)], [916e6, pytest.approx(7.01)]]
    assert seen["bursts"][1] == [4000, 101, pytest.approx(0.010)]  # after the retune has settled
    # A dropped burst measures nothing, so it cannot make the band look dead.
    faults = [["late_burst", False], ["underflow", False], ["overflow", False]]
    assert seen["passages"] == [[None, True], *faults, [None, True]]
    assert "-40 is not in the radio's range: 0 to 89.75" in seen["gain"]
    assert "does not lock" in seen["lock"]
    timed, untimed = seen["X310"], seen["B210"]
    assert [at_s - timed["start_s"] for at_s, _ in timed["sent"]] == pytest.approx([0.1, 0.2])
    assert timed["retune_s"] < 0.001 < 0.01 < untimed["retune_s"]
    assert "late_rx_retune" in timed["faults"]
    for (at_s, given_s), due_s in zip(untimed["sent"], (0.1, 0.2), strict=True):
        assert at_s is None and 100.995 + given_s > untimed["start_s"] + due_s - 0.001  # not early
