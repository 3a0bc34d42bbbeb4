"""Numba kernels, compiled on first use and cached on disk."""

import contextlib
import functools
import gc
import inspect
import logging
import pickle
import shutil
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.cache import cache_folder
from dpact_sdr.policies.kernels.holding import Held
from dpact_sdr.policies.kernels.linking import OPTIONS, link_as, with_public_fallback

__all__ = ["Held", "checked", "hold", "kernel", "specialise"]

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
_FLOAT64 = np.dtype(np.float64)
_ONE_THREAD = threading.Lock()
_LOG = logging.getLogger("dpact_sdr")


@functools.cache
def _say_once(level: int, message: str) -> None:
    _LOG.log(level, message)


class _CompilingNotice(event.Listener):  # type: ignore[misc]
    """Explains the one long pause that a user meets."""

    def on_start(self, _: object) -> None:
        _say_once(logging.INFO, "compiling the policy; later runs start at once")

    def on_end(self, _: object) -> None:
        pass


def kernel(function: F) -> F:
    """A function for other kernels to call, with every argument given.

    Its name must be its own, for compiled code is found by name: do not make kernels in a factory.
    Python may call it too, but that works out the types each time: in a loop, `specialise` it.
    """
    if numba.config.DISABLE_JIT:
        return function

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return specialise(function, *arguments)(*arguments)

    link_as(call, function)
    return cast(F, call)


def specialise(function: F, *examples: Any) -> F:
    """A kernel compiled now for these arguments' types, and called without type dispatch.

    Dispatch costs more than most of our kernels. Without it nothing checks an array's type, so
    pass arrays from outside through `checked`.
    """
    if numba.config.DISABLE_JIT:
        return function
    with _ONE_THREAD:
        signature = tuple(map(numba.typeof, examples))
        return with_public_fallback(lambda: _compiled(inspect.unwrap(function), signature)[0])


@functools.cache
def _compiled(function: Callable[..., Any], signature: tuple[Any, ...]) -> tuple[Any, Any]:
    """The entry point, and the dispatcher that owns it. No fault of the cache stops a run."""
    folder = cache_folder(function, signature)
    dispatcher = _dispatcher(function, folder)
    with event.install_listener("numba:compile", _CompilingNotice()), _collector_paused():
        try:
            return dispatcher.compile(signature), dispatcher
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            if folder is None:
                raise
            shutil.rmtree(folder, ignore_errors=True)
            if isinstance(error, OSError):
                _say_once(
                    logging.WARNING,
                    f"{folder.parent}: cannot keep compiled kernels here: {error.strerror}; "
                    "NUMBA_CACHE_DIR names another folder",
                )
        if not dispatcher.signatures:  # it failed while loading, not while saving
            dispatcher = _dispatcher(function, None)
        return dispatcher.compile(signature), dispatcher


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects, and searching them for cycles slows it by a tenth."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def _dispatcher(function: Callable[..., Any], folder: Path | None) -> Any:
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=folder is not None, **OPTIONS)(function)
    except RuntimeError:  # Numba found nowhere to write
        return numba.njit(**OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder


def hold(item: T) -> Held[T]:
    """Arrays that kernels reach as `held[0]`. Passing each one costs more than using it."""
    return Held(item)


def checked(values: Any, shape: tuple[int, ...]) -> Floats:
    """Contiguous float64 of this shape, as a specialised kernel needs."""
    array = np.ascontiguousarray(values, _FLOAT64)
    if array.shape != shape:
        raise ValueError(f"expected an array of shape {shape}, not {array.shape}")
    return array
