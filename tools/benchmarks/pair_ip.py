"""IP across the pair in real time, with the real ping and iperf3. It needs network namespaces."""

import json
import re
import statistics
import subprocess
import tempfile

import dpact_sdr
from dpact_sdr.bringup.ip_demo import ADDRESSES, IpTestbed

_SEED, _PINGS, _TRANSFER_S, _LINK_S = 301, 200, 20, 120
_FAR = ADDRESSES["b"]


def _testbed(folder: str, policy: str, jammer: str) -> IpTestbed:
    settings = {"policy.type": policy, "scenario.jammer.type": jammer, "seed": _SEED}
    settings |= {"backend.realtime": "true", "slots": 10**7}
    return IpTestbed([f"--set={key}={value}" for key, value in settings.items()], ["--out", folder])


def _ping(testbed: IpTestbed, count: int) -> tuple[float, int]:
    """The median round trip in milliseconds, and how many were lost."""
    command = "ping", "-c", str(count), "-i", "0.1", "-W", "3", _FAR
    said = testbed.spawn("a", *command, stdout=subprocess.PIPE).communicate()[0]
    times_ms = list(map(float, re.findall(r"time=([\d.]+)", said)))
    return statistics.median(times_ms or [float("inf")]), count - len(times_ms)


def _transfer(testbed: IpTestbed, port: int, *options: str) -> tuple[float, float]:
    """The kbit/s that TCP delivered, and the median round trip of pings beside it."""
    testbed.spawn("b", "iperf3", "-s1", f"-p{port}", stdout=subprocess.DEVNULL)
    _ping(testbed, 3)  # while the server starts
    command = "iperf3", f"-c{_FAR}", f"-p{port}", f"-t{_TRANSFER_S}", "-l1K", "--json", *options
    client = testbed.spawn("a", *command, stdout=subprocess.PIPE)
    ping_ms = _ping(testbed, 8 * _TRANSFER_S)[0]
    end = json.loads(client.communicate(timeout=_LINK_S)[0])["end"]
    return end["sum_received"]["bits_per_second"] / 1e3, ping_ms


def against_filler() -> dict[str, float]:
    """The planner under a sweep, beside what the same link delivers one way."""
    world = {"backend.type": "pair", "policy.type": "planner", "scenario.jammer.type": "sweep"}
    filler_kbps = dpact_sdr.run(None, world | {"seed": _SEED, "slots": 3000}).delivered_kbps or 0.0
    with tempfile.TemporaryDirectory() as folder, _testbed(folder, "planner", "sweep") as testbed:
        testbed.await_link(_LINK_S)
        idle_ms, lost = _ping(testbed, _PINGS)
        figures = {"ip_filler_kbps": filler_kbps, "ip_ping_ms": idle_ms, "ip_pings_lost": lost}
        for port, (way, options) in enumerate((("a_to_b", ()), ("b_to_a", ("-R",))), 5201):
            kbps, ping_ms = _transfer(testbed, port, *options)
            figures[f"ip_{way}_kbps"], figures[f"ip_{way}_ping_ms"] = kbps, ping_ms
            figures[f"ip_{way}_vs_filler"] = kbps / filler_kbps
    return figures


def by_policy() -> dict[str, float]:
    figures = {}
    for jammer in ("sweep", "predictive"):
        for policy in ("planner", "blacklist", "keyed"):
            with (
                tempfile.TemporaryDirectory() as folder,
                _testbed(folder, policy, jammer) as testbed,
            ):
                testbed.await_link(_LINK_S)
                figures[f"ip_{jammer}_{policy}_ping_ms"] = _ping(testbed, _PINGS // 4)[0]
                figures[f"ip_{jammer}_{policy}_tcp_kbps"] = _transfer(testbed, 5201)[0]
    return figures
