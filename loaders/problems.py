"""Say where in a file things are wrong, and say it for all of them at once."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from preshake.core.errors import InputError

MAX_PROBLEMS = 1000
_In = TypeVar("_In")
_Out = TypeVar("_Out")


class FileError(InputError):
    """An error whose every line already names its file."""


@contextmanager
def reading(label: str) -> Iterator[None]:
    """Put a file's name on any error raised while it is read."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        named = FileError("\n".join(f"{label}: {it}" for it in str(error).splitlines()))
        named.field, named.reason = error.field, error.reason
        raise named from None
    except OSError as error:
        raise FileError(f"{label}: {error.strerror or error}") from None


class Problems:
    """Gathers errors so that a user can mend them all in one go."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._named = True

    def add(self, error: InputError, place: str | None = None) -> None:
        self._named &= isinstance(error, FileError)
        self._lines.append(f"{place}: {error}" if place else str(error))
        if len(self._lines) >= MAX_PROBLEMS:
            self._lines.append(f"stopped after {MAX_PROBLEMS} errors")
            self.check()

    def check(self) -> None:
        if self._lines:
            raise (FileError if self._named else InputError)("\n".join(self._lines))


def convert_all(
    items: Iterable[tuple[str, _In]],
    convert: Callable[[_In], _Out],
    on_skip: Callable[[str], None] | None = None,
) -> list[_Out]:
    """Convert each (place, item), or raise one error that lists every place that fails.

    Given `on_skip`, items that fail are reported to it and left out.
    """
    problems, converted = Problems(), []
    for place, item in items:
        try:
            converted.append(convert(item))
        except InputError as error:
            if on_skip:
                on_skip(f"skipped {place}: {error}")
            else:
                problems.add(error, place)
    problems.check()
    return converted
