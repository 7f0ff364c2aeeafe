"""Finds the model in a COMBINE archive, or any zip file. Nothing is unpacked to disk."""

import io
import posixpath
import re
import zipfile
import zlib
from urllib.parse import unquote

from sbml_ssa._errors import ModelError, listing
from sbml_ssa.adapters import _limits
from sbml_ssa.adapters._sources import Source, decode, read_limited, unpacked
from sbml_ssa.adapters._xml import parse_xml

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError)


class Archive:
    def __init__(self, data: bytes) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE as error:
            raise _damaged(error) from None
        self._members = {_normal(m.filename): m for m in self._zip.infolist() if not m.filename.endswith("/")}
        self._allowance = _limits.LARGEST_FILE
        self.names = [name for name in self._members if not name.startswith("__MACOSX/")]

    def open(self, name: str) -> Source:
        name = _normal(name)
        member = self._members.get(name) or self._members.get(unquote(name))
        if member is None:
            raise ModelError(f"The archive has no file '{name}'. Add it; there are {listing(self.names)}.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ModelError(
                f"'{name}' is compressed in an unusual way. Pack the archive as a plain zip file."
            )
        self._spend(member.file_size, name)
        try:
            with self._zip.open(member) as stream:
                data = unpacked(read_limited(stream))
        except _DAMAGE as error:
            raise _damaged(error) from None
        self._spend(max(len(data) - member.file_size, 0), name)
        folder, file = posixpath.split(name)
        return Source(
            decode(data), file.partition(".")[0], lambda other: self.open(posixpath.join(folder, other))
        )

    def _spend(self, size: int, name: str) -> None:
        self._allowance -= size
        if self._allowance < 0:
            limit = _limits.LARGEST_FILE >> 20
            raise ModelError(f"With '{name}' it holds more than {limit} MiB. Use a smaller model.")

    def manifest(self) -> list[tuple[str, str, bool]]:
        """(location, format, is master) of each entry."""
        if "manifest.xml" not in self._members:
            return []
        return [
            (
                _normal(entry.get("location", "")),
                entry.get("format", ""),
                entry.get("master") in ("true", "1"),
            )
            for entry in parse_xml(self.open("manifest.xml").text).iterfind("{*}content")
        ]


def model_in_archive(data: bytes) -> Source:
    archive = Archive(data)
    entries = [(n, master) for n, kind, master in archive.manifest() if re.search(r"[/.]sbml\b", kind)]
    names = [name for name, master in entries if master] or [name for name, _ in entries]
    names = list(dict.fromkeys(names)) or [name for name in archive.names if _is_model(archive, name)]
    if not names:
        raise ModelError(f"The archive holds no SBML model, only: {listing(archive.names)}. Add one.")
    if len(names) > 1:
        raise ModelError(
            f"The archive holds several models: {listing(names)}. "
            "Mark one as master in its manifest, or unpack it and load one."
        )
    return archive.open(names[0])


def _is_model(archive: Archive, name: str) -> bool:
    if name.lower().endswith(".xml"):
        return re.search(r"<(\w+:)?sbml[\s>]", archive.open(name).text) is not None
    return name.lower().endswith((".sbml", ".ant", ".net"))


def _normal(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/")


def _damaged(error: Exception) -> ModelError:
    return ModelError(f"The archive is damaged or locked ({error}). Download or pack it again.")
