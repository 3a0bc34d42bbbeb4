"""Under GNU Radio's interpreter: one imitation of a Pluto hops across 26 MHz, and hears itself.

Each slot holds a tone whose pitch names the slot. Prints what each slot's open part held.
"""

import json
import sys
import threading

import numpy as np

from flowgraphs.devices.hopping_radio import HoppingRadio
from flowgraphs.devices.tuning import Tuning
from flowgraphs.settings import DeviceSettings

RATE_HZ, SLOTS, OPEN = 5e5, 16, 10_000
CENTRES_HZ = [902.3e6, 927.7e6, 909e6, 921e6]


def pitch_hz(slot):
    return 20e3 + 5e3 * slot


def send(radio, guard, stopping):
    for slot in range(SLOTS):
        radio.hop(CENTRES_HZ[slot % 4], sends=True)
        burst = np.exp(2j * np.pi * pitch_hz(slot) / RATE_HZ * np.arange(OPEN))
        radio.write(np.concatenate([np.zeros(guard), burst]).astype(np.complex64))
    while not stopping.is_set():
        radio.write(np.zeros(4096, np.complex64))


def whole_slots(samples):
    """Those whose tone is there from its first sample to its last."""
    found = []
    for slot in range(SLOTS):
        shifted = samples * np.exp(-2j * np.pi * pitch_hz(slot) / RATE_HZ * np.arange(len(samples)))
        level = np.abs(shifted[: len(samples) // 100 * 100].reshape(-1, 100).mean(axis=1))
        found += [slot] * int((level > 0.5 * np.abs(samples).max()).sum() >= OPEN // 100 - 1)
    return found


def main(follows):
    device = DeviceSettings(
        "soapy", "driver=plutosdr", None, True, 902e6, 928e6, tx_gain_db=70, rx_gain_db=55
    )
    radio = HoppingRadio(device, [Tuning(hz, RATE_HZ, (hz + 6e4,), 1e5) for hz in CENTRES_HZ])
    guard, stopping = round(radio.retune_s * RATE_HZ), threading.Event()
    size = guard + OPEN
    radio.listen()
    sender = threading.Thread(target=send, args=(radio, guard, stopping))
    sender.start()
    pieces = [radio.read(500)]
    while np.abs(pieces[-1]).max() < 0.03 and len(pieces) < 5000:
        pieces.append(radio.read(500))
    start = radio.samples_read - guard  # of slot 0, at most 500 samples late
    for slot in range(1, SLOTS if follows else 0):
        radio.hop(CENTRES_HZ[slot % 4], start + slot * size, sends=False)
    pieces += [radio.read(size) for _ in range(SLOTS)]
    stopping.set()
    sender.join()
    faults = radio.faults()
    radio.close()
    late = [round((at - start) / size) for name, at in faults if name == "late_rx_retune"]
    overflows = sum(name == "overflow" for name, _ in faults)
    heard = whole_slots(np.concatenate(pieces))
    return {"retune_s": radio.retune_s, "heard": heard, "late": late, "overflows": overflows}


print(json.dumps(main(json.loads(sys.argv[1]))))
