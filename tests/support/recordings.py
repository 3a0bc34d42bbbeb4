"""Recordings of our own making, in each tool's format."""

import json
from pathlib import Path

import numpy as np


def sweep_csv(levels_db, tool="hackrf_sweep"):
    """Levels as (sweep, bin): 1 MHz bins from 2400 MHz, four to a row."""
    lines = []
    for sweep, levels in enumerate(levels_db):
        firsts = list(range(0, len(levels), 4))
        for first in firsts[::2] + firsts[1::2] if tool == "hackrf_sweep" else firsts:
            edges = [(2400 + first + bins) * 10**6 for bins in (0, 4)]
            cells = [f"{level:.2f}" for level in levels[first : first + 4]]
            cells += cells[-1:] * (tool == "rtl_power")
            edges = map(float, edges) if tool == "soapy_power" else edges
            head = ["2024-01-02", f"10:00:{sweep // 2 % 60:02}", *edges, "1000000.00", 20]
            lines.append(", ".join(map(str, head + cells)) + "\n")
    return "".join(lines)


def k7(deliveries, rssi_dbm=-80.0):
    """Link 1 to 2, with deliveries as (round, channel from 11). NaN leaves the row out."""
    lines = [
        '{"location": "bench", "channels": [11]}',
        "datetime,src,dst,channel,mean_rssi,pdr,tx_count",
    ]
    for minute, row in enumerate(deliveries):
        for index, pdr in enumerate(row):
            time = f"2024-01-02 10:{minute:02}:{index:02}"
            lines.append(f"{time},1,3,{11 + index},-60.0,1.0,100")
            if not np.isnan(pdr):
                lines.append(f"{time},1,2,{11 + index},{rssi_dbm},{pdr},100")
    return "\n".join(lines) + "\n"


def write_sigmf(stem, datatype="cf32_le", samples=40_960):
    """1.024 MS/s round 915 MHz: noise, and a strong tone 320 kHz above the centre."""
    rng, time = np.random.default_rng(0), np.arange(samples)
    iq = 0.03 * (rng.normal(size=samples) + 1j * rng.normal(size=samples))
    parts = (iq + 0.5 * np.exp(2j * np.pi * 320 / 1024 * time)).view(np.float64)
    kind, bits = datatype[1], int(datatype[2:].partition("_")[0])
    if kind != "f":
        parts = np.round((parts + (kind == "u")) * 2 ** (bits - 1))
    order = ">" if datatype.endswith("be") else "<"
    parts.astype(f"{order}{kind}{bits // 8}").tofile(f"{stem}.sigmf-data")
    meta = {
        "global": {"core:datatype": datatype, "core:sample_rate": 1.024e6, "core:version": "1.0.0"},
        "captures": [{"core:sample_start": 0, "core:frequency": 915e6}],
        "annotations": [],
    }
    Path(f"{stem}.sigmf-meta").write_text(json.dumps(meta))
