"""One jammer against several links."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.seeds import Stream, generator, uniforms
from dpact_sdr.core.slots import Action, Floats
from sim_backend.adversary import Adversary, Attack
from sim_backend.world import ChannelState

_TARGET_BRANCH = 0


class NetworkAdversary:
    """Follows each link with its own copy of the jammer, and in each slot aims at one at random.

    A copy is asked and told once a slot, of one link's context and hop, just as with a lone link.
    All copies have the same random stream, so those of a jammer that ignores the links agree.
    """

    def __init__(self, spec: RunSpec, channel_count: int) -> None:
        self._copies = {link: Adversary(spec, channel_count) for link in range(spec.network.links)}
        self._draws = uniforms(generator(spec.seed, Stream.ATTACK_SET, _TARGET_BRANCH))
        self.traits = self._copies[0].traits

    def commit(self, states: Sequence[ChannelState]) -> Floats:
        """Fix what each copy would jam, and return each channel's chance of being jammed."""
        marginals = [copy.commit(states[link]) for link, copy in self._copies.items()]
        return np.add.reduce(marginals) / len(marginals)

    def strike(
        self, states: Sequence[ChannelState], actions: Mapping[int, Action]
    ) -> dict[int, Attack]:
        """The slot's one attack, as each link that hopped meets it. A silent link is forgotten."""
        copies = self._copies = {link: self._copies[link] for link in actions}
        aims = {link: copies[link].aim(states[link], action) for link, action in actions.items()}
        attack = list(aims.values())[int(next(self._draws) * len(aims))]
        for link, action in actions.items():
            copies[link].observe(action.channel, attack)
        risks = {link: aim.late_risk for link, aim in aims.items() if aim.late_risk is not None}
        if not risks:
            return dict.fromkeys(actions, attack)
        if not self.traits["jammer_reacts"]:
            mean_risk = np.add.reduce(list(risks.values())) / len(risks)
            return dict.fromkeys(actions, replace(attack, late_risk=mean_risk))
        # A link's own copy follows it to any channel, while the others' stay where they are.
        aimed = np.zeros((len(states), len(states[0].signal)))
        for link, aim in aims.items():
            aimed[link, list(aim.channels)] = 1.0
        others = aimed.sum(axis=0) - aimed
        return {
            link: replace(attack, late_risk=(risk + others[link]) / len(risks))
            for link, risk in risks.items()
        }
