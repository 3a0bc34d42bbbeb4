import gzip
import re
import struct
import subprocess
import tarfile
import wave
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy import signal
from scipy.io import wavfile
from support.processes import dpact, dpact_json
from support.recordings import iq_bytes, noisy_tone, saved, sigmf_pair

from dpact_sdr import InputError
from flowgraphs.interpreter import find_gnuradio

IQ = noisy_tone()
TUNED = {"sample_rate_hz": 1.024e6, "centre_hz": 915e6}
AT_915 = [{"sample_start": 0, "frequency": 915e6}]


def assert_is_the_tone(facts):
    assert (facts["sample_rate_hz"], facts["samples"]) == (1.024e6, len(IQ))
    assert (facts["low_hz"], facts["high_hz"]) == (915e6 - 514e3, 915e6 + 510e3)
    assert facts["highest_db"] == pytest.approx(20 * np.log10(0.3), abs=0.15)


def test_sinr_agrees_with_scipys_spectrum(on):
    saved(iq_bytes(IQ, "<f4"), "iq.cf32")
    log = on("iq.cf32", {"slots": 8, "channels.count": 8}, noise_floor_db=-70, **TUNED)
    for slot, block in enumerate(IQ.reshape(8, -1)):
        _, powers = signal.welch(block, 1, "hann", 256, 0, None, False, False, "spectrum")
        power = np.fft.fftshift(powers).reshape(8, -1)[slot].mean()
        assert log.sinr_db[slot] == pytest.approx(10 * np.log10(20 * 1e-7 / power), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        ("gqrx_20250101_120000_915000000_1024000_fc.raw", "<f4"),
        ("g001_915M_1024k.cu8", "u1"),
        ("name-f9.150000e+08-s1.024000e+06-t20250101120000.cfile", "<f4"),
        ("HackRF-20250101_120000-915MHz-1_024MSps-1_024MHz.complex16s", "i1"),
        ("rtl_sdr_915MHz_1.024Msps.bin", "u1"),
        ("hackrf_915000kHz_1024ksps.iq", "i1"),
        ("usrp_915MHz_1.024Msps_sc16.dat", "<i2"),
        ("915MHz_1.024Msps.cs16.gz", "<i2"),
    ],
)
def test_raw_iq_is_read_by_its_name(inspect, name, dtype):
    pack = gzip.compress if name.endswith(".gz") else bytes
    facts = inspect(saved(pack(iq_bytes(IQ, dtype)), name))
    assert_is_the_tone(facts)
    assert "file's name" in facts["notes"][0]


@pytest.mark.parametrize(
    ("name", "dtype", "given", "asked", "hint"),
    [
        ("capture.bin", "u1", {}, "sample_type sample_rate_hz centre_hz", "look like cu8"),
        ("capture", "i1", TUNED, "sample_type", "look like ci8"),
        ("sink.dat", "<f4", TUNED, "sample_type", "look like cf32"),
        ("hackrf_915MHz_1.024Msps.raw", "<i2", {}, "sample_type", "look like ci16"),
        ("915MHz.cfile", "<f4", {}, "sample_rate_hz", ""),
        ("433_92MHz_1.024Msps.cu8", "u1", {}, "centre_hz", ""),
        ("915MHz_20MHz.cu8", "u1", {"sample_rate_hz": 1e6}, "centre_hz", ""),
        ("wrong.cu8", "i1", TUNED, "sample_type", "its name says cu8"),
    ],
)
def test_raw_iq_asks_for_exactly_what_is_missing(inspect, name, dtype, given, asked, hint):
    with pytest.raises(InputError, match=hint or "looks like IQ") as refusal:
        inspect(saved(iq_bytes(IQ, dtype), name), **given)
    assert set(re.findall(r"backend\.(\w+)", str(refusal.value))) == set(asked.split())


def test_inspect_takes_the_settings_that_it_asks_for():
    saved(iq_bytes(IQ, "u1"), "capture.bin")
    settings = ["sample_type=cu8", "sample_rate_hz=1.024 MS/s", "centre_hz=915M"]
    options = [f"--set=backend.{each}" for each in settings]
    assert_is_the_tone(dpact_json("inspect", "capture.bin", *options))
    refused = dpact("inspect", "capture.bin", *options, "--set=backend.centre_hz=915", code=2)
    assert "did you mean 915 MHz?" in refused.stderr


def wav_bytes(dtype):
    wavfile.write("w", 1_024_000, np.frombuffer(iq_bytes(IQ, dtype), dtype).reshape(-1, 2))
    return Path("w").read_bytes()


@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "<f4", "<f8"])
def test_wav_sample_types(inspect, dtype):
    assert_is_the_tone(inspect(saved(wav_bytes(dtype), "HDSDR_20250101_120000Z_915000kHz_RF.wav")))


def test_wav_headers_as_recorders_write_them(inspect):
    plain, name = wav_bytes("<i2"), "baseband_915000000Hz_12-00-00_01-01-2025.wav"
    head, data = plain[:36], plain[44:]
    auxi = b"auxi" + struct.pack("<I32xI128x", 164, 915_000_000)
    xml = '<?xml version="1.0"?><Definition RadioCenterFreq="915000000"/>'.encode("utf-16-le")
    ds64 = b"RF64\xff\xff\xff\xffWAVEds64" + struct.pack("<IQQQI", 28, 0, len(data), len(IQ), 0)
    for content, file in [
        (head + auxi + plain[36:], "take_100MHz.wav"),
        (plain + b"auxi" + struct.pack("<I", len(xml)) + xml, "take.wav"),
        (head + b"data\0\0\0\0" + data, name),  # never closed
        (ds64 + head[12:] + b"data\xff\xff\xff\xff" + data + b"LIST\4\0\0\0INFO", name),
        (wav_bytes("u1")[:44] + iq_bytes(IQ, "i1"), "HackRF_20250101_120000Z_915000kHz_IQ.wav"),
    ]:
        assert_is_the_tone(inspect(saved(content, file)))
    with wave.open(name, "wb") as file:
        file.setparams((2, 3, 1_024_000, 0, "NONE", ""))
        file.writeframes(np.frombuffer(iq_bytes(IQ, "<i4"), "u1").reshape(-1, 4)[:, 1:].tobytes())
    assert_is_the_tone(inspect(name))
    with pytest.raises(InputError, match=r"needs backend\.centre_hz, as in"):
        inspect(saved(plain, "take.wav"))


@pytest.mark.parametrize("columns", [1, 2])
def test_audio_is_not_iq(inspect, columns):
    wavfile.write("915MHz.wav", 48_000, np.tile(IQ.real[:, None], columns).astype(np.float32))
    with pytest.raises(InputError, match="audio"):
        inspect("915MHz.wav")


META_SINK = """
import numpy as np, pmt
from gnuradio import blocks, gr
retune = gr.tag_t()
retune.offset, retune.key, retune.value = 4096, pmt.intern("rx_freq"), pmt.from_double(917e6)
tuned = pmt.dict_add(pmt.make_dict(), pmt.intern("rx_freq"), pmt.from_double(915e6))
for name, is_detached in (("inline.dat", False), ("detached.dat", True)):
    graph = gr.top_block()
    source = blocks.vector_source_c(np.fromfile("iq", np.complex64).tolist(), False, 1, [retune])
    kind = blocks.GR_FILE_FLOAT
    sink = blocks.file_meta_sink(8, name, 1.024e6, 1, kind, True, 700, tuned, is_detached)
    graph.connect(source, sink)
    graph.run()
    sink.close()
"""


@pytest.mark.gnuradio
def test_gnu_radios_file_meta_sink(inspect):
    saved(iq_bytes(IQ, "<f4"), "iq")
    subprocess.run([find_gnuradio()[0], "-c", META_SINK], check=True, timeout=120)
    retuned = [*AT_915, {"sample_start": 4096, "frequency": 917e6}]
    expected = inspect(sigmf_pair("same", iq_bytes(IQ, "<f4"), retuned))
    for name in ("inline.dat", "detached.dat", "detached.dat.hdr"):
        facts = inspect(name)
        for key in ("samples", "sweeps", "low_hz", "high_hz", "lowest_db", "sample_rate_hz"):
            assert facts[key] == expected[key], key


@pytest.mark.parametrize("ending", ["", ".gz", ".xz", ".zip"])
@pytest.mark.parametrize("dataset", [{}, {"dataset": "take.raw"}], ids=["plain", "own dataset"])
def test_every_archive_that_sigmf_python_writes(inspect, ending, dataset):
    name = sigmf_pair("iq", iq_bytes(IQ, "<i2"), AT_915, "ci16_le", version="1.2.0", **dataset)
    saved(Path(name).read_text()[:-1] + ', "annotations": []}', name)
    sigmf.fromfile(name).archive(f"packed.sigmf{ending}")
    assert_is_the_tone(inspect(f"packed.sigmf{ending}"))
    assert_is_the_tone(inspect(Path(f"packed.sigmf{ending}").rename("download")))


def test_an_archive_of_several_recordings_names_them(inspect):
    with tarfile.open("both.sigmf", "w") as archive:
        for stem in ("a", "b"):
            archive.add(sigmf_pair(stem, iq_bytes(IQ, "<f4"), AT_915))
    with pytest.raises(InputError, match=r"several recordings \(a, b\)"):
        inspect("both.sigmf")


def test_captures_are_joined_across_headers_and_count_from_the_offset(on):
    whole = on(sigmf_pair("whole", iq_bytes(IQ, "<f4"), AT_915))
    starts = range(0, len(IQ), 100)
    content = b"".join(b"head" + iq_bytes(IQ[at : at + 100], "<f4") for at in starts) + b"end"
    for offset, first in ((10**6, 10**6), (10**6, 0)):
        captures = [
            {"sample_start": first + at, "frequency": 915e6, "header_bytes": 4} for at in starts
        ]
        log = on(sigmf_pair("cut", content, captures, offset=offset, trailing_bytes=3))
        assert log.sinr_db.tolist() == whole.sinr_db.tolist()
    assert any("core:offset" in note for note in log.summary.notes)


@pytest.mark.parametrize("dwell", [512, 4096])
def test_a_scan_keeps_each_tunings_signal_at_its_own_frequency(on, dwell):
    tunings = [(915e6, 0.0), (917e6, 0.3)] * 2
    iq = np.concatenate(
        [noisy_tone(dwell, amplitude=a, seed=k) for k, (_, a) in enumerate(tunings)]
    )
    captures = [{"sample_start": k * dwell, "frequency": hz} for k, (hz, _) in enumerate(tunings)]
    log = on(sigmf_pair("scan", iq_bytes(iq, "<f4"), captures))
    (jammed_hz,) = set(log.frequency_hz[log.reward == 0])
    assert jammed_hz == pytest.approx(917.32e6, abs=86e3)
    assert not any(915.52e6 < hz < 916.48e6 for hz in log.frequency_hz)


def test_dc_is_removed_but_a_carrier_that_comes_and_goes_at_the_centre_is_kept(on):
    iq = noisy_tone(48 * 1024, amplitude=0) + 0.1
    iq[40 * 1024 :] += 0.5j
    name, centre = sigmf_pair("dc", iq_bytes(iq, "<f4"), AT_915), {"type": "fixed", "channel": 5}
    assert (on(name, {"policy": centre}).reward > 0.8).tolist() == [True] * 40 + [False] * 8
    assert not on(name, {"policy": centre}, remove_dc=False).reward.any()


def test_metadata_in_megahertz_is_refused(inspect):
    name = sigmf_pair("mhz", iq_bytes(IQ, "<f4"), [{"sample_start": 0, "frequency": 915}])
    with pytest.raises(InputError, match=r"did you mean 915 MHz\? Then set backend\.centre_hz"):
        inspect(name)
    assert_is_the_tone(inspect(name, centre_hz=915e6))


@pytest.mark.parametrize(
    ("kind", "blank"), [("cf32_le", 0), ("ci16_le", 0), ("cu8", 0), ("cu8", 127)]
)
@pytest.mark.parametrize("gap", [(0, 5000), (2050, 4093), (3000, 3400)])
def test_a_gap_of_zeros_changes_neither_the_floor_nor_the_goodput(on, kind, blank, gap):
    whole = iq_bytes(np.tile(IQ, 3), {"cf32_le": "<f4", "ci16_le": "<i2", "cu8": "u1"}[kind])
    size, gapped = len(whole) // len(IQ) // 3, bytearray(whole)
    gapped[gap[0] * size : gap[1] * size] = bytes([blank]) * ((gap[1] - gap[0]) * size)
    clean, log = (on(saved(bytes(each)), sample_type=kind, **TUNED) for each in (whole, gapped))
    assert log.sinr_db == pytest.approx(clean.sinr_db, abs=2.5)
    assert log.summary.goodput_mbps == pytest.approx(clean.summary.goodput_mbps, abs=0.03)
    assert "Runs of zeros" in " ".join(log.summary.notes)


def test_files_made_after_real_ones(on, inspect):
    inputs, tuned = Path(__file__).with_name("inputs"), {"sample_rate_hz": 1e6, "centre_hz": 915e6}
    summary = on(inputs / "gap_floor.cs8", {"policy": "uniform", "slots": 1200}, **tuned).summary
    assert summary.goodput_mbps == pytest.approx(3.98, abs=0.02)
    assert "floor of -50.2 dB" in " ".join(summary.notes)
    assert inspect(inputs / "quiet_start.cs8", **tuned)["samples"] == 12_288
    wrapped = inspect(inputs / "5800000000Hz_auxi_wrap.wav")
    assert wrapped["low_hz"] < 5800e6 < wrapped["high_hz"] and "32-bit" in wrapped["notes"][0]


def test_samples_are_known_past_a_long_silence_and_a_named_type_is_never_overruled(inspect):
    with pytest.raises(InputError, match="its bytes look like ci16_le"):
        inspect(saved(bytes(2**20) + iq_bytes(IQ, "<i2")))
    like_text = np.random.default_rng(0).integers(48, 58, 8192, np.uint8).tobytes()
    assert inspect(saved(like_text), sample_type="cu8", **TUNED)["samples"] == 4096
