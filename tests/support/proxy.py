"""A link that drops, delays, repeats and reorders messages in both directions."""

import collections
import contextlib
import heapq
import random
import threading
import time

import zmq


@contextlib.contextmanager
def unreliable_proxy(backend_endpoint):
    """Yields the address to connect to, and a count of each kind of mischief."""
    mischief, stopping, rng = collections.Counter(), threading.Event(), random.Random(1)
    context = zmq.Context()
    front, back = context.socket(zmq.ROUTER), context.socket(zmq.DEALER)
    port = front.bind_to_random_port("tcp://127.0.0.1")
    back.connect(backend_endpoint)

    def forward():
        held = []
        while not stopping.is_set():
            for socket in zmq.select([front, back], [], [], 0.002)[0]:
                frames, to_backend = socket.recv_multipart(), socket is front
                kind = rng.choices(["pass", "drop", "delay", "repeat", "echo"], [188, 1, 1, 5, 5])[
                    0
                ]
                mischief[kind, to_backend] += 1
                delays_s = {"drop": [], "delay": [0.05], "repeat": [0, 0], "echo": [0, 0.02]}
                for delay_s in delays_s.get(kind, [0]):
                    heapq.heappush(held, (time.monotonic() + delay_s, to_backend, frames))
            while held and held[0][0] <= time.monotonic():
                _, to_backend, frames = heapq.heappop(held)
                (back if to_backend else front).send_multipart(frames)

    thread = threading.Thread(target=forward)
    thread.start()
    try:
        yield f"tcp://127.0.0.1:{port}", mischief
    finally:
        stopping.set()
        thread.join()
        context.destroy(linger=0)
