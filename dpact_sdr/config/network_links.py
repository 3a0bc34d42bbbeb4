"""Reads `network.each`, in which a link names only what it changes."""

from dpact_sdr.config.builder import Builder, mapping_of
from dpact_sdr.config.document import ConfigNode
from dpact_sdr.config.model import NetworkLink
from dpact_sdr.core.limits import MAX_LINKS
from dpact_sdr.core.plugins import suggest

_KEYS = ("policy", "risk", "knowledge", "external")


def link_layers(network_layers: list[ConfigNode]) -> list[list[ConfigNode]]:
    """Each link's trees. A list replaces them all; `network.each.1.key` changes one link."""
    links: list[list[ConfigNode]] = []
    for layer in network_layers:
        if (node := mapping_of(layer, "network").get("each")) is None:
            continue
        if node.value is None or isinstance(node.value, list):
            links = [[item] for item in node.value or []]
        elif isinstance(node.value, dict) and all(key.isdecimal() for key in node.value):
            for index, change in node.value.items():
                links += ([] for _ in range(len(links), min(int(index), MAX_LINKS) + 1))
                links[min(int(index), MAX_LINKS)].append(change)
        else:
            raise node.refuse("network.each", "expected a list, as in [planner, keyed]")
        if len(links) > MAX_LINKS:
            raise node.refuse("network.each", f"a network has at most {MAX_LINKS} links")
    return links


def split_link(
    builder: Builder, nodes: list[ConfigNode], key: str
) -> tuple[list[ConfigNode], bool]:
    """A link's changes to the top-level config, and whether another program plays it."""
    changes, flags = [], []
    for node in nodes:
        given = {"policy": node} if isinstance(node.value, str) else dict(mapping_of(node, key))
        for name, child in given.items():
            if name not in _KEYS:
                advice = "put it under policy" if name == "type" else suggest(name, _KEYS)
                raise child.refuse(f"{key}.{name}", f"unknown key; {advice}")
        if "external" in given:
            flags.append(ConfigNode({"external": given.pop("external")}, node.place))
        changes.append(ConfigNode(given, node.place))
    return changes, builder.section(NetworkLink, flags, key).external
