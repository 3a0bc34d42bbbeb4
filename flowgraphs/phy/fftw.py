"""Has scipy's FFTs done by FFTW, the library behind GNU Radio's own FFT blocks.

They are a third of a link's work, and scipy's take three times as long at a slot's length. GNU
Radio offers FFTW to Python only inside a flowgraph, so it is called directly.
"""

import ctypes
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np
from scipy import fft

from flowgraphs.phy.samples import Samples

_ESTIMATE = 1 << 6
"""Plans are not timed, so that a seed repeats exactly."""
_ALIGNMENT_BYTES = 64
_PLANNER_MUTEX = "_ZN2gr3fft7planner5mutexEv"
"""gr::fft::planner::mutex(), as the linker names it."""


def _aligned(shape: tuple[int, ...]) -> Samples:
    size = 8 * math.prod(shape)
    raw = np.zeros(size + _ALIGNMENT_BYTES, np.uint8)
    start = -raw.ctypes.data % _ALIGNMENT_BYTES
    return raw[start : start + size].view(np.complex64).reshape(shape)


@contextmanager
def _planner_locked(library: Any) -> Iterator[None]:
    """FFTW's planner is not thread-safe, and GNU Radio's blocks plan under this mutex."""
    find_mutex = library[_PLANNER_MUTEX]
    find_mutex.restype = ctypes.c_void_p
    mutex = ctypes.c_void_p(find_mutex())
    library.pthread_mutex_lock(mutex)
    try:
        yield
    finally:
        library.pthread_mutex_unlock(mutex)


@cache
def _library() -> Any:
    """The very FFTW that GNU Radio uses, or None if it is not found."""
    try:
        from gnuradio.fft import fft_python

        library = ctypes.PyDLL(fft_python.__file__)
        library.fftwf_plan_many_dft.restype = ctypes.c_void_p
        # GNU Radio does this before its first plan, and otherwise its stored wisdom would not fit.
        with _planner_locked(library), suppress(AttributeError):
            library.fftwf_init_threads()
    except (ImportError, OSError, AttributeError):
        return None
    return library


class FftPlan:
    """An FFT along the last axis, without scaling. Fill `given`, which it leaves as it was."""

    def __init__(self, shape: tuple[int, ...], *, is_inverse: bool = False) -> None:
        self.given, self._result = _aligned(shape), _aligned(shape)
        self._library, self._is_inverse, handle = _library(), is_inverse, None
        length, rows, sign = shape[-1], math.prod(shape[:-1]), 1 if is_inverse else -1
        given, result = (
            (ctypes.c_void_p(array.ctypes.data), None, 1, length)
            for array in (self.given, self._result)
        )
        lengths = ctypes.byref(ctypes.c_int(length))
        if (library := self._library) is not None:
            with _planner_locked(library):
                handle = library.fftwf_plan_many_dft(
                    1, lengths, rows, *given, *result, sign, _ESTIMATE
                )
        self.handle = ctypes.c_void_p(handle)
        """Null without FFTW, or if it has no plan for this shape. Then scipy does the work."""

    def run(self) -> Samples:
        """The result, which the next call overwrites."""
        if not self.handle:
            return fft.ifft(self.given, norm="forward") if self._is_inverse else fft.fft(self.given)
        self._library.fftwf_execute(self.handle)
        return self._result


class _Backend:
    """A scipy.fft backend for single-precision transforms along the last axis."""

    __ua_domain__ = "numpy.scipy.fft"

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._plans: dict[tuple[tuple[int, ...], int], FftPlan] = {}

    def __ua_function__(self, method: Any, arguments: Any, options: dict[str, Any]) -> Any:
        given, norm = arguments[0], options.get("norm", "backward")
        sign = {"fft": -1, "ifft": 1}.get(method.__name__)
        is_plain = len(arguments) < 3 and options.keys() <= {"norm", "overwrite_x"}
        is_single = isinstance(given, np.ndarray) and given.dtype == np.complex64
        if not (sign and is_plain and is_single and given.size and norm in ("backward", "forward")):
            return NotImplemented
        length = arguments[1] if len(arguments) > 1 else given.shape[-1]
        shape, filled = (*given.shape[:-1], length), min(length, given.shape[-1])
        with self._lock:
            if (plan := self._plans.get((shape, sign))) is None:
                plan = self._plans[shape, sign] = FftPlan(shape, is_inverse=sign > 0)
            if not plan.handle:
                return NotImplemented
            plan.given[..., :filled] = given[..., :filled]
            if filled < length:
                plan.given[..., filled:] = 0
            if (norm == "forward") == (sign > 0):
                return plan.run().copy()
            return (plan.run().view(np.float32) * np.float32(1 / length)).view(np.complex64)


_backend = _Backend()


def by_fftw(method: Callable[..., Samples], samples: Samples) -> Samples:
    """scipy's `fft` or `ifft` with norm="forward", for a user's process, which keeps its backend.

    `scipy.fft.set_backend` will not do: it crashes a thread of GNU Radio's as that ends.
    """
    result = _backend.__ua_function__(method, (samples,), {"norm": "forward"})
    return method(samples, norm="forward") if result is NotImplemented else result


def use_fftw() -> bool:
    """For the rest of this process. False if it is not found, and scipy's own then serve."""
    if _library() is None:
        return False
    fft.register_backend("scipy")
    fft.set_global_backend(_backend)
    return True
