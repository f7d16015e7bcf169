"""Writing that leaves either the whole new file or whatever was there before."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from acsta.errors import InputError


def _temporary(path: Path) -> Path:
    return path.with_name(f".{path.name[:200]}.{secrets.token_hex(4)}.part")


def _unwritable(path: Path, error: Exception) -> InputError:
    number = getattr(error, "errno", None)
    reason = os.strerror(number) if number else str(error).splitlines()[0]
    return InputError.at(path, None, f"cannot be written ({reason}). Free some space or choose another path.")


def _refuse_existing(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError.at(path, None, "is a folder. Name a file instead.")
    if path.exists() and not overwrite:
        raise InputError.at(path, None, "exists already. Choose another name, or add --overwrite.")
    if path.exists() and not path.is_file():
        raise InputError.at(path, None, "is not a regular file. Choose another path.")


def check_writable(path: Path, overwrite: bool) -> None:
    """Fail now, rather than after the work, if `path` cannot be written. Makes its folder."""
    try:
        _refuse_existing(path, overwrite)
        path.parent.mkdir(parents=True, exist_ok=True)
        probe = _temporary(path)
        try:
            probe.write_bytes(b"\0")
        finally:
            probe.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None


def refuse_clashes(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    taken = {path.resolve(): "an input" for path in filter(None, inputs)}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError.at(path, None, f"is also {taken[path.resolve()]}. Choose another name.")
        taken[path.resolve()] = "another output"


@contextmanager
def replacing(path: Path, overwrite: bool = True) -> Iterator[Path]:
    """Yield a temporary path to write; it becomes `path` once it is whole and on disk."""
    temporary = _temporary(path)
    try:
        _refuse_existing(path, overwrite)
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        _refuse_existing(path, overwrite)
        temporary.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove_leftovers(path: Path) -> None:
    """Delete the temporary files that a killed writer of `path` left behind."""
    prefix = f".{path.name[:200]}."
    for name in os.listdir(path.parent):  # noqa: PTH208 (a sweep's folder is too large for Path objects)
        if name.startswith(prefix) and name[len(prefix) + 8 :] == ".part":
            path.with_name(name).unlink(missing_ok=True)
