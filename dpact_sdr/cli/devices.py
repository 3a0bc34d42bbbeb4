"""Commands for a bench of real radios."""

from enum import Enum
from typing import Annotated, Any

import typer

from dpact_sdr.cli.options import AsJson, ConfigFile, Overrides
from dpact_sdr.cli.output import show, show_json, show_table
from dpact_sdr.core.errors import SettingError
from dpact_sdr.reports.tables import TextTable


class _Node(str, Enum):
    A = "a"
    B = "b"


def bench_check(
    config: ConfigFile = None,
    overrides: Overrides = None,
    node: Annotated[
        _Node | None,
        typer.Option(
            case_sensitive=False,
            help="Check only this node of a pair on two machines. Start b, then a within 30 s.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Measure a bench of radios, and say what to change.

    It reports what the driver accepted, the noise floor, clipping and the DC spike. Where the
    config allows transmitting, it sends a quarter-second tone for the level, carrier offset and
    latency. For a pair that retunes in every slot, the tone lasts 3 s, and it gives the shortest
    slot that will do. It exits with 1 if it finds something that would spoil a run.
    """
    from dpact_sdr.config.checks import located
    from dpact_sdr.config.loading import load_config
    from dpact_sdr.core import plugins

    settings = load_config(config, overrides or ())
    backend = plugins.load(plugins.BACKENDS, settings.backend.type)(settings.backend)
    with located(settings):
        if not hasattr(backend, "check_bench"):
            cause = f"{settings.backend.type} has no radios to check; see docs/devices.md"
            raise SettingError("backend.type", cause)
        report = backend.check_bench(settings.spec(), node and f"node {node.name}")
    if as_json:
        show_json(report)
    else:
        _show(report)
    if not report["ok"]:
        raise typer.Exit(1)


def _show(report: dict[str, Any]) -> None:
    tables = [
        *map(_accepted_table, report["accepted"]),
        *map(_receiver_table, report["receivers"]),
        *map(_path_table, report["paths"]),
        *map(_retune_table, filter(None, [report["retune"]])),
    ]
    for table in tables:
        show_table(table)
    show(f"Change: {line}" for line in report["problems"])
    show(f"Note: {line}" for line in report["advice"])
    if report["ok"]:
        show(["Nothing that was measured would spoil a run."])


def _table(title: str, rows: dict[str, str]) -> TextTable:
    table = TextTable(title, [])
    table.rows += [[f"{name:15}", value] for name, value in rows.items() if value]
    return table


def _accepted_table(port: dict[str, Any]) -> TextTable:
    low, high = port["gain_range_db"]
    gain = "not reported" if port["gain_db"] is None else f"{port['gain_db']:g} dB"
    return _table(
        f"{port['args']} accepted, for {'sending' if port['sends'] else 'listening'}",
        {
            "centre": f"{port['centre_hz'] / 1e6:.6f} MHz",
            "sample rate": f"{port['sample_rate_hz'] / 1e6:g} MS/s",
            "gain": f"{gain}, of {low:g} to {high:g}",
            "filter": f"{port['bandwidth_hz'] / 1e6:g} MHz" if port["bandwidth_hz"] else "",
            "port": port["antenna"],
            "clock": port["clock_source"],
        },
    )


def _receiver_table(quiet: dict[str, Any]) -> TextTable:
    return _table(
        f"At {quiet['name']}, with nothing sent",
        {
            "noise floor": f"{quiet['noise_dbfs']:.1f} dBFS in a channel",
            "clipping": "yes" if quiet["clipped"] else "none",
            "DC spike": f"{quiet['dc_dbfs']:.1f} dBFS, removed; the nearest channel's centre is "
            f"{quiet['dc_to_channel_hz'] / 1e3:g} kHz away",
        },
    )


def _path_table(path: dict[str, Any]) -> TextTable:
    title = f"The tone of {path['from']}" + (f", at {path['to']}" * (path["to"] != path["from"]))
    if not path["heard"]:
        return _table(title, {"level": "not heard"})
    latency_s = path["latency_s"]
    return _table(
        title,
        {
            "level": f"{path['level_dbfs']:.1f} dBFS" + ", clipping" * path["clipped"],
            "a burst's SNR": "unknown" if path["clipped"] else f"{path['snr_db']:.1f} dB",
            "carrier offset": f"{path['offset_hz'] / 1e3:+.2f} kHz, {path['offset_ppm']:+.1f} ppm",
            "latency": "unknown" if latency_s is None else f"{latency_s * 1e3:.0f} ms",
        },
    )


def _retune_table(retune: dict[str, Any]) -> TextTable:
    heard_s = retune["heard_s"]
    return _table(
        "A retune",
        {
            "takes up to": f"{retune['retune_s'] * 1e3:.3g} ms, with the drivers' buffers",
            "at a receiver": "not measured" if heard_s is None else f"{heard_s * 1e3:.3g} ms",
            "shortest slot": f"{retune['shortest_slot_s'] * 1e3:g} ms",
        },
    )


COMMANDS = (bench_check,)
