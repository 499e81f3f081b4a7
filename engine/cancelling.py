"""Cancelling long work without handing `cancelled` down through every call.

Whatever evaluates a model calls `check_cancelled` every few milliseconds, compiled code too. So all
the work inside a `CancelScope` can be cancelled, and none of it has to know that.
"""

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from itertools import islice
from typing import Any, TypeVar

Item = TypeVar("Item")
CancelCheck = Callable[[], bool]
_open_scopes: ContextVar[tuple["CancelScope", ...]] = ContextVar("open_scopes", default=())


class _Cancelled(BaseException):
    """Unwinds as far as its scope. Like Ctrl+C, it must pass any `except Exception` on the way."""

    def __init__(self, scope: "CancelScope") -> None:
        self.scope = scope


class CancelScope:
    """`with CancelScope(cancelled) as scope:` leaves its block early once `cancelled()` returns True.

    `scope.was_cancelled` then says so. With None, the block always runs to its end.
    """

    __slots__ = ("_token", "cancelled", "was_cancelled")

    def __init__(self, cancelled: CancelCheck | None) -> None:
        self.cancelled = cancelled
        self.was_cancelled = False

    def __enter__(self) -> "CancelScope":
        if self.cancelled:
            self._token = _open_scopes.set((*_open_scopes.get(), self))
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> bool:
        if self.cancelled:
            _open_scopes.reset(self._token)
        self.was_cancelled = isinstance(error, _Cancelled) and error.scope is self
        return self.was_cancelled


NEVER_CANCELLED = CancelScope(None)


def is_cancellable() -> bool:
    return bool(_open_scopes.get())


def check_cancelled() -> None:
    """Leave the outermost scope that has been cancelled, if any has."""
    for scope in _open_scopes.get():
        if scope.cancelled and scope.cancelled():
            raise _Cancelled(scope)


def cancellable(items: Iterable[Item]) -> Iterator[Item]:
    """The items of a long loop that is too quick to check at every turn."""
    remaining = iter(items)
    while some := list(islice(remaining, 2000)):
        check_cancelled()
        yield from some
