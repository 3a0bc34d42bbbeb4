"""From a file, a mapping or overrides to a Config."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from dpact_sdr.config import document
from dpact_sdr.config.builder import Builder, mapping_of
from dpact_sdr.config.channel_lists import ChannelReader, PlanImplied
from dpact_sdr.config.checks import check_config, check_network, known_channel_count, located
from dpact_sdr.config.document import ConfigNode
from dpact_sdr.config.model import MAX_PHASES, Config, Network, NetworkLink, Phase
from dpact_sdr.config.network_links import link_layers, split_link
from dpact_sdr.config.written import with_unit
from dpact_sdr.core import plugins
from dpact_sdr.core.backend import BackendSettings
from dpact_sdr.core.presets import AIR_PRESETS
from dpact_sdr.core.scenario import Scenario

ConfigSource = Config | Mapping[str, Any] | str | os.PathLike[str] | None
Overrides = Iterable[str] | Mapping[str, Any]

_NO_LINKS = document.from_python({"network": {"each": []}})


def load_config(source: ConfigSource = None, overrides: Overrides = ()) -> Config:
    """Read and validate a config.

    Args:
        source: A YAML file's path, a mapping of the same shape, a Config, or None for the defaults.
        overrides: Changes to it, as `key.path=value` strings or a mapping from dotted keys to
            values.

    Raises:
        InputError: If the config cannot be used. The message names the file, line and key.

    Example:
        >>> config = load_config({"policy": "planner"}, ["channels.count=20"])
        >>> config.policy.type, len(config.channels.centres_hz())
        ('planner', 20)
    """
    if isinstance(source, Config) and not overrides:
        return source
    return build_config([source_layer(source), override_layer(overrides)])


def source_layer(source: ConfigSource) -> ConfigNode:
    if isinstance(source, str | os.PathLike):
        return document.read_file(Path(source))
    return document.from_python(source.to_dict() if isinstance(source, Config) else source)


def override_layer(overrides: Overrides) -> ConfigNode:
    if isinstance(overrides, Mapping):
        return document.nest((key, document.from_python(v)) for key, v in overrides.items())
    return document.read_overrides([overrides] if isinstance(overrides, str) else overrides)


def build_config(layers: list[ConfigNode], *, stored: bool = False) -> Config:
    """The config that these trees describe, a later one overriding an earlier.

    In a `stored` one, a missing key means what it meant before the key existed.
    """
    backend = Builder(stored=stored).part(Config, "backend", layers)
    backend_class = plugins.load(plugins.BACKENDS, backend.type)
    layers = [override_layer(backend_class.config_defaults), _preset(layers, backend), *layers]
    is_final = not (backend.endpoint or backend_class.chooses_channels)
    try:
        return _build(layers, stored, is_final=is_final, is_implied=False)
    except PlanImplied as implied:
        plan = document.from_python({"channels": implied.channels}, is_resolved=True)
        return _build([*layers, plan], stored, is_final=is_final, is_implied=True)


def _preset(layers: list[ConfigNode], backend: BackendSettings) -> ConfigNode:
    """The defaults that `scenario.preset` stands for."""
    scenarios = [node for layer in layers if (node := mapping_of(layer, "").get("scenario"))]
    is_named = any("preset" in mapping_of(node, "scenario") for node in scenarios)
    if not (is_named and (name := Builder().part(Scenario, "preset", scenarios, "scenario"))):
        return override_layer({})
    scenario, impairments = AIR_PRESETS[name]
    has_air = hasattr(backend, "impairments")
    return override_layer(
        {"scenario": scenario} | ({"backend.impairments": impairments} if has_air else {})
    )


def _build(layers: list[ConfigNode], stored: bool, *, is_final: bool, is_implied: bool) -> Config:
    builder = Builder(stored=stored)
    plan = builder.part(Config, "channels", layers)
    builder.channels = ChannelReader(plan, is_final=is_final, is_implied=is_implied)
    network_layers = [node for layer in layers if (node := mapping_of(layer, "").get("network"))]
    network = builder.section(Network, network_layers, "network", each=())
    config = builder.section(Config, layers, timeline=(), network=network)
    phases = [config.opening]
    for index, nodes in enumerate(_phase_layers(layers)):
        key = f"timeline.{index}"
        if not any("from_slot" in mapping_of(node, key) for node in nodes):
            builder.section(Phase, nodes, key)  # a misspelt key is the likelier fault
            raise nodes[0].refuse(key, "a phase needs from_slot")
        builder.places[key] = nodes[0].place
        phase = builder.section(Phase, [document.from_python(phases[-1]), *nodes], key)
        if index > 0 and phase.from_slot <= phases[-1].from_slot:
            raise nodes[-1].refuse(f"{key}.from_slot", "must be later than the phase before")
        if phase.scenario.preset != config.scenario.preset:
            raise nodes[-1].refuse(f"{key}.scenario.preset", "cannot change during a run")
        phases.append(phase)
    config = replace(config, timeline=tuple(phases[1:]))
    config.places.update(builder.places)
    check_network(config)
    if (channel_count := known_channel_count(config)) is not None:
        check_config(config, channel_count)
    links = []
    for index, nodes in enumerate(link_layers(network_layers)):
        changes, is_external = split_link(builder, nodes, f"network.each.{index}")
        own = _build(
            [*layers, *changes, _NO_LINKS], stored, is_final=is_final, is_implied=is_implied
        )
        links.append(NetworkLink(own.policy, own.risk, own.knowledge, is_external))
    if links:
        with located(config, "network"):
            config = replace(config, network=replace(network, each=tuple(links)))
        config.places.update(builder.places)
    return config


def link_config(config: Config, index: int) -> Config:
    """The config of one link of a network. `expect` is for the whole, so a link has none."""
    plain = config.to_dict()
    each, plain["network"]["each"] = plain["network"]["each"], []
    changes = each[index] if index < len(each) else {}
    changes.pop("external", None)
    if config.network.links > 1:
        del plain["expect"]
    own = build_config([document.from_python(plain), document.from_python(changes)])
    own.places.clear()
    own.places.update(config.places)
    return own


def _phase_layers(layers: list[ConfigNode]) -> list[list[ConfigNode]]:
    """Each phase's trees. A list replaces the timeline; `timeline.0.key` changes one phase."""
    phases: list[list[ConfigNode]] = []
    for layer in layers:
        node = mapping_of(layer, "").get("timeline")
        if node is None:
            continue
        if isinstance(node.value, dict) and all(key.isdecimal() for key in node.value):
            for index, change in node.value.items():
                if int(index) >= len(phases):
                    raise change.refuse(f"timeline.{index}", "the timeline has no such phase")
                phases[int(index)].append(change)
        elif node.value is None or isinstance(node.value, list):
            phases = [[item] for item in node.value or []]
        else:
            raise node.refuse("timeline", "expected a list of phases, each starting with `- `")
        if len(phases) > MAX_PHASES:
            raise node.refuse("timeline", f"more than {MAX_PHASES} phases")
    return phases


def dump_yaml(plain: Mapping[str, Any]) -> str:
    """Block style, but lists of numbers on one line."""

    class Dumper(yaml.SafeDumper):
        def represent_sequence(self, tag: str, sequence: Any, flow_style: Any = None) -> Any:
            flat = not any(isinstance(item, dict) for item in sequence)
            return super().represent_sequence(tag, sequence, flow_style=flat)

    return yaml.dump(with_unit("", dict(plain)), Dumper=Dumper, sort_keys=False, allow_unicode=True)
