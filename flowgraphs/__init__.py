"""GNU Radio: blocks for a flowgraph of your own, and the backends that are built on it.

The names here need GNU Radio's interpreter, bar `SlotGrid`; docs/blocks.md describes them.
"""

import importlib
from typing import Any

_HOMES = {
    "Air": "blocks.air",
    "Dehopper": "blocks.dehopper",
    "HopController": "blocks.hop_controller",
    "HopRx": "blocks.hop_rx",
    "HopTx": "blocks.hop_tx",
    "Hopper": "blocks.hopper",
    "SlotGrid": "phy.grid",
    "SlotMeter": "blocks.slot_meter",
    "SpectrumSensor": "blocks.spectrum_sensor",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    """Imported on first use, because the controller imports this package without GNU Radio."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
