"""Prints docs/settings.md, from the settings classes."""

import json
import typing
from collections.abc import Collection, Iterator

from dpact_sdr.config.builder import is_section, settings_fields
from dpact_sdr.config.model import Config
from dpact_sdr.core import plugins
from dpact_sdr.core.settings import to_plain

_HEAD = ["", "| key | default | meaning |", "|---|---|---|"]


def rows(cls: type, prefix: str, without: Collection[str] = ()) -> Iterator[str]:
    for name, (field, hint) in settings_fields(cls).items():
        if name in without:
            continue
        if is_section(hint):
            yield from rows(hint, f"{prefix}{name}.")
            continue
        meaning = field.metadata["description"]
        for option in (hint, *typing.get_args(hint)):
            if typing.get_origin(option) is typing.Literal:
                meaning += ": " + ", ".join(f"`{choice}`" for choice in typing.get_args(option))
        default = to_plain(field.default)
        text = default if default and isinstance(default, str) else json.dumps(default)
        shown = "" if default is None else f"`{text}`"
        yield f"| `{prefix}{name}` | {shown} | {meaning} |"


def page() -> Iterator[str]:
    yield "# Settings\n"
    yield "Every key of a [config](configuration.md). Where no default is shown, the key is unset,"
    yield "and the brackets say what then holds. `tools/write-reference` writes this page.\n"
    yield "## Every run"
    yield from (*_HEAD, *rows(Config, ""))
    for key, group in (
        ("policy", plugins.POLICIES),
        ("scenario.jammer", plugins.JAMMERS),
        ("scenario.emitters[]", plugins.EMITTERS),
        ("backend", plugins.BACKENDS),
    ):
        for name in sorted(plugins.targets(group)):
            cls = plugins.load(group, name).Settings
            shared = settings_fields(next(c for c in cls.__mro__[::-1] if hasattr(c, "type")))
            if own := list(rows(cls, f"{key}.", shared)):
                yield from (f"\n## `{key}.type: {name}`", *_HEAD, *own)


if __name__ == "__main__":
    print("\n".join(page()))
