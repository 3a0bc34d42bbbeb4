"""A user's blocks between our transmitter and receiver, which may hold samples back.

Filters and resamplers give out a frame's end only once more has gone in, so silence is sent after
it. How much they hold is learned from when the stream stops.
"""

import math

from dpact_sdr.core.errors import BackendError
from flowgraphs.lockstep.channel_block import SimulatedChannel
from flowgraphs.lockstep.frame import Frame
from flowgraphs.lockstep.receiver_block import Receiver
from flowgraphs.lockstep.transmitter_block import Transmitter
from flowgraphs.phy.samples import Samples

MOST_HELD_FRAMES = 32
_STALL_S = 0.2
"""A stall wrongly seen on a busy machine only adds silence, which costs speed."""
_QUIET_S = 0.02
_TIMEOUT_S = 5.0


class UserPath:
    def __init__(
        self, transmitter: Transmitter, channel: SimulatedChannel | None, receiver: Receiver
    ) -> None:
        self._transmitter, self._channel, self._receiver = transmitter, channel, receiver
        self._size = transmitter.band.frame_samples
        self.held_frames = self.samples_sent = 0
        self.ratio = 1.0
        """Samples out for each that goes in."""

    @property
    def samples_received(self) -> int:
        return self._receiver.samples_received

    def restart(self) -> None:
        self._receiver.restart(_QUIET_S)
        self.held_frames = self.samples_sent = 0
        self.ratio = 1.0

    def send(self, frame: Frame | None) -> int:
        """Returns where it starts among the samples sent. The caller plays it on the channel."""
        self._transmitter.send(frame)
        self.samples_sent += self._size
        return self.samples_sent - self._size

    def probe(self, frame: Frame | None, added: Samples | None = None) -> int:
        """Send a frame that is no slot, and which the simulated channel does not touch."""
        if self._channel is not None:
            self._channel.pass_untouched(added)
        return self.send(frame)

    def window(self, start: int) -> Samples:
        """A frame's length of the received stream."""
        needed = self._size * math.ceil(start / self._size + 1)
        stalled_s = 0.0
        while self.samples_received < needed:
            while self.samples_sent * self.ratio - self.held_frames * self._size < needed:
                self.probe(None)
            progress = self._receiver.progress
            if self._receiver.receive_more(_STALL_S) or self._receiver.progress > progress:
                stalled_s = 0.0
                continue
            stalled_s += _STALL_S
            if stalled_s > _TIMEOUT_S:
                raise BackendError(self._why_stuck())
            if self._transmitter.has_sent_all:
                self.held_frames = min(max(2 * self.held_frames, 1), MOST_HELD_FRAMES)
        return self._receiver.window(start)

    def _why_stuck(self) -> str:
        counts = f"{self.samples_sent:,} samples were sent and {self.samples_received:,} arrived"
        if not self._transmitter.has_sent_all:
            return (
                f"no frame reached the receiver within {_TIMEOUT_S:g} s ({counts}): the flowgraph "
                "takes no more samples. Start it, and remove any block that ends or blocks it"
            )
        return (
            f"no frame reached the receiver ({counts}): a block between transmitter and receiver "
            f"drops samples, or holds back more than {MOST_HELD_FRAMES * self._size:,}. Shorten "
            "it, and bring the stream back to the band's sample rate"
        )
