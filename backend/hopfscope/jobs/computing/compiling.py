"""Noticing that numba has begun to compile, which happens only at first start."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

MESSAGE = "Compiling the numerical kernels. This happens once, at first start, and takes a minute or two."


class _FirstCompilation(event.Listener):
    def __init__(self, action: Callable[[], object]) -> None:
        self._action: Callable[[], object] | None = action

    def on_start(self, _: event.Event) -> None:
        action, self._action = self._action, None
        if action is not None:
            action()

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def before_compiling(action: Callable[[], object]) -> Iterator[None]:
    """Call `action` once, when the first function turns out not to be in the cache."""
    with event.install_listener("numba:compile", _FirstCompilation(action)):
        yield
