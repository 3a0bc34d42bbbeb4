"""`dpact serve` for a network."""

import signal
import sys
from dataclasses import replace

from dpact_sdr.cli.output import say
from dpact_sdr.config.checks import check_network, located
from dpact_sdr.config.model import Config
from dpact_sdr.core import plugins
from dpact_sdr.wire.network_responder import NetworkPlan
from dpact_sdr.wire.server import NetworkServer


def serve_network(config: Config, endpoint: str) -> None:
    """Until Ctrl-C or SIGTERM."""
    network, settings = config.network, replace(config.backend, endpoint=None)
    check_network(replace(config, backend=settings))
    plan = NetworkPlan(
        config.spec(), network.external_links, settings.startup_timeout_s, network.timeout_s, say
    )
    with located(config):
        backend = plugins.load(plugins.BACKENDS, settings.type)(settings)
        server = NetworkServer(backend, plan, endpoint, settings.keys)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: server.stop())
    print(f"serving {settings.type} on {server.endpoint}", file=sys.__stdout__, flush=True)
    server.serve()
