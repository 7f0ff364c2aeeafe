"""Writes files whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sbml_ssa._errors import UsageError


def path_of(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise UsageError(f"{path!r} is not the name of a file. Give a text or a Path.")
    return Path(os.path.expanduser(path))


def check_writable(path: Path) -> None:
    """Refuses what `replacing` would, so that it can be asked before long work."""
    with _explained(path):
        if not _is_stream(path):
            _draft_of(_target_of(path)).unlink()


def check_distinct(model: Path, *outputs: Path | None) -> None:
    """Refuses outputs that would overwrite the model or each other."""
    taken = {os.path.realpath(model)}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            raise UsageError(f"'{path}' is named twice, and would be overwritten. Choose another file.")
        taken.add(os.path.realpath(path))


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to. It takes the place of `path` only if the block ends well."""
    with _explained(path):
        if _is_stream(path):
            yield path
            return
        target = _target_of(path)
        draft = _draft_of(target)
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A pipe or a device is written to, never replaced."""
    return path.is_fifo() or path.is_char_device()


def _target_of(path: Path) -> Path:
    if str(path) == "-":  # a file of that name is never what was meant
        raise UsageError("'-' does not stand for standard output here. Name a file, or /dev/stdout.")
    target = Path(os.path.realpath(path))  # a link stays a link
    if target.is_dir():
        raise OSError(errno.EISDIR, "it is a folder")
    if not target.parent.is_dir():
        raise OSError(errno.ENOENT, "its folder does not exist")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    return target


def _draft_of(target: Path) -> Path:
    draft = target.with_name(f".sbml-ssa-{secrets.token_hex(8)}.part")
    draft.touch(exist_ok=False)
    return draft


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UsageError(f"Cannot write '{path}': {error.strerror or error}. Choose another file.") from None
