"""A condition variable that wakes a thread only when what it waits for has come true."""

import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class PredicateCondition(threading.Condition):
    """A slot brings several changes, and waking a Python thread costs more than the test."""

    def __init__(self) -> None:
        super().__init__(threading.Lock())
        self._awaited: list[Callable[[], object]] = []

    def wait_for(self, predicate: Callable[[], T], timeout: float | None = None) -> T:
        self._awaited.append(predicate)
        try:
            return super().wait_for(predicate, timeout)
        finally:
            self._awaited.remove(predicate)

    def notify_all(self) -> None:
        if any(predicate() for predicate in self._awaited):
            super().notify_all()
