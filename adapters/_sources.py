"""Turns paths, compressed files, archives and the objects of other programs into decoded text."""

import codecs
import functools
import io
import os
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

from sbml_ssa._errors import ModelError, UsageError
from sbml_ssa.adapters import _limits

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 2**20


def _in_working_folder(name: str) -> "Source":
    return _open_named(Path(), name)


@dataclass(frozen=True)
class Source:
    """`neighbour` opens another file that this one names."""

    text: str
    name: str = ""
    neighbour: Callable[[str], "Source"] = _in_working_folder


def path_of(source: object) -> Path | None:
    """The path that `source` names, or None if it is a model itself."""
    if isinstance(source, os.PathLike):
        return Path(os.path.expanduser(os.fsdecode(source)))
    if not isinstance(source, str) or "\n" in source or "\r" in source:
        return None
    if os.path.exists(os.path.expanduser(source)):
        return Path(os.path.expanduser(source))
    if re.match(r"\w\w+://", source):
        raise UsageError(f"'{source}' is a web address, and nothing is ever downloaded. Save the file first.")
    if not source.strip():
        raise UsageError("The model is an empty string. Give a path, or SBML or Antimony text.")
    looks_like_file = re.search(r"\.(xml|sbml|ant|txt|net|omex|gz|zip)$", source, re.IGNORECASE)
    return None if re.search(r"[<;=]|->", source) and not looks_like_file else Path(source)


def open_object(source: Any) -> Source:
    if isinstance(source, str):
        return Source(_tidy(source))
    if isinstance(source, bytes | bytearray):
        return _open_stream(io.BytesIO(source), "", _in_working_folder)
    if hasattr(source, "getCurrentSBML"):
        if source.getModel() is None:
            raise UsageError("This RoadRunner object holds no model. Load one into it first.")
        return Source(source.getCurrentSBML())
    if hasattr(source, "getSBMLDocument") and source.getSBMLDocument() is not None:
        import libsbml

        document = source.getSBMLDocument()
        home = document.getLocationURI().removeprefix("file:")
        return Source(libsbml.writeSBMLToString(document), "", _beside(Path(home)))
    if type(source).__name__ == "ModelBuilder":
        raise UsageError("A ModelBuilder is not yet a model. Give builder.build().")
    raise UsageError(
        f"A model cannot be loaded from {type(source).__name__}. Give a path, SBML or Antimony text, "
        "a libsbml document or a RoadRunner object."
    )


def open_path(path: Path) -> Source:
    try:
        if path.is_dir():
            raise ModelError("It is a folder. Name one model file in it.")
        with path.open("rb") as file:
            return _open_stream(file, path.name.partition(".")[0], _beside(path))
    except FileNotFoundError:
        raise ModelError(f"There is no such file. {_nearest_file(path)}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ModelError(f"It cannot be read ({reason}). Check the path and its permissions.") from None


def _nearest_file(path: Path) -> str:
    import difflib

    try:
        close = difflib.get_close_matches(path.name, os.listdir(path.parent)[:5000], n=1, cutoff=0.8)
    except OSError:
        close = []
    return f"Did you mean '{path.with_name(close[0])}'?" if close else "Check the path."


def _beside(path: Path) -> Callable[[str], Source]:
    return functools.partial(_open_named, path.parent)


def _open_named(folder: Path, name: str) -> Source:
    if re.match(r"(?!file:)\w\w+:", name):
        raise ModelError(
            f"It refers to '{name}', and nothing is ever downloaded. "
            "Save that file beside the model, and refer to it by its name."
        )
    plain = re.sub(r"^file:(//)?", "", name)
    for path in (folder / plain, folder / unquote(plain)):
        if os.path.isfile(path):
            return open_path(path)
    raise ModelError(f"It refers to '{name}', and there is no such file beside it. Put the file there.")


def _open_stream(stream: IO[bytes], name: str, neighbour: Callable[[str], Source]) -> Source:
    data = unpacked(read_limited(stream))
    if data.startswith(b"PK\x03\x04"):
        from sbml_ssa.adapters._archives import model_in_archive

        return model_in_archive(data)
    return Source(decode(data), name, neighbour)


def unpacked(data: bytes) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    import gzip

    try:
        return read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (OSError, EOFError, zlib.error) as error:
        raise ModelError(f"Its gzip data is damaged ({error}). Download or compress it again.") from None


def read_limited(stream: IO[bytes] | io.BufferedIOBase) -> bytes:
    gathered = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        gathered.write(chunk)
        if gathered.tell() > _limits.LARGEST_FILE:
            raise ModelError(f"It holds more than {_limits.LARGEST_FILE >> 20} MiB. Use a smaller model.")
    return gathered.getvalue()


def decode(data: bytes) -> str:
    """Ids and numbers are ASCII, so a wrong guess of a code page can only touch names and comments."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ModelError(f"It is not text, or is damaged {encoding.upper()}. Save it as UTF-8.") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return _tidy(text)


def _tidy(text: str) -> str:
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise ModelError("It is not text. Give SBML, Antimony, a BioNetGen network or a COMBINE archive.")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
