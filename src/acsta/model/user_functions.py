"""Users' own cost and choice functions, named as FILE.py:NAME or MODULE:NAME."""

from __future__ import annotations

import sys
import traceback
import types
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from acsta.errors import InputError
from acsta.model.arrays import Floats


def source_file(function: object) -> str | None:
    """The file that a setting names, if it does."""
    place = function.rpartition(":")[0] if isinstance(function, str) else ""
    return place if place.endswith(".py") else None


class UserFunction:
    """Calls the user's code, and turns its faults into messages. `source` is the named file's text."""

    def __init__(self, function: str | Callable[..., Any], source: bytes | None = None) -> None:
        self.name = function if isinstance(function, str) else getattr(function, "__name__", "your function")
        self._function = function if callable(function) else self._load(function, source)

    def _load(self, function: str, source: bytes | None) -> Callable[..., Any]:
        place, _, name = function.rpartition(":")
        try:
            if source is None:
                module = import_module(place)
            else:
                module = sys.modules[f"acsta_user_{name}"] = types.ModuleType(f"acsta_user_{name}")
                module.__file__ = place
                exec(compile(source, place, "exec"), module.__dict__)
        except Exception as error:
            raise self._fault(error) from error
        found: Any = getattr(module, name, None)
        if not callable(found):
            raise InputError(f"{place} has no function '{name}'. Define it, or correct the name.")
        return found

    def _fault(self, error: Exception) -> InputError:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        where = f" at {frames[0].filename}, line {frames[0].lineno}" if frames else ""
        return InputError(f"{self.name} failed{where}: {type(error).__name__}: {error}")

    def amounts(self, count: int, what: str, *arguments: Any) -> Floats:
        """Call it for `count` finite numbers, none negative."""
        try:
            values = np.array(self._function(*arguments), float)
        except Exception as error:
            raise self._fault(error) from error
        if values.shape != (count,) or not np.all((values >= 0) & (values < np.inf)):
            raise InputError(f"{self.name} must return {count} {what}, each finite and 0 or more.")
        return values
