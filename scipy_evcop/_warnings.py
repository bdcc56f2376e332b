"""The package's warning category, and a way to raise it at the user's own line."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator
from types import FrameType

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


class CopulaWarning(UserWarning):
    """A result was returned, but there is a reason to doubt it."""

    __module__ = "scipy_evcop"


def warn(message: str) -> None:
    """Raise a `CopulaWarning` that points at the caller of the outermost package frame."""
    frame: FrameType | None = sys._getframe()
    level = outermost = 1
    while frame is not None:
        if frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
            outermost = level
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CopulaWarning, stacklevel=outermost + 1)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Hold back the warnings of work that repeats a question which has already had them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CopulaWarning)
        yield


@contextlib.contextmanager
def each_warning_once() -> Iterator[None]:
    """Gather the warnings of work that asks several like questions, and raise no two the same."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CopulaWarning)
        yield
    for found in {str(found.message): found for found in caught}.values():
        warnings.warn_explicit(found.message, found.category, found.filename, found.lineno)
