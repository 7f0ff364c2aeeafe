"""Where compiled kernels are kept.

numba notices a change to a kernel's own file, but not to a callee in another. So each kernel's folder is
named by a hash of its module and of every module of this package that it imports, however indirectly.
"""

import hashlib
import os
import re
from functools import cache
from pathlib import Path

import platformdirs

from sbml_ssa._native.struct import CHECK_BOUNDS

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from (sbml_ssa\._[\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel_folder(module: str) -> Path:
    root = os.environ.get("SBML_SSA_CACHE") or platformdirs.user_cache_dir("sbml_ssa")
    digest = hashlib.sha256(b"checked" if CHECK_BOUNDS else b"")
    for name in sorted(_imported_by(module)):
        digest.update(_source(name) or b"")
    return Path(root) / f"{module.rpartition('.')[2]}-{digest.hexdigest()[:20]}"


def _imported_by(module: str) -> set[str]:
    found, pending = set(), [module]
    while pending:
        name = pending.pop()
        if name not in found:
            found.add(name)
            pending += _direct_imports(name)
    return found


@cache
def _direct_imports(module: str) -> list[str]:
    imports = []
    for origin, names in _IMPORT.findall(_source(module) or b""):
        if _source(origin.decode()) is not None:
            imports.append(origin.decode())
        else:  # a subpackage, so the names are modules
            imports += [f"{origin.decode()}.{name.decode()}" for name in re.findall(rb"\w+", names)]
    return imports


@cache
def _source(module: str) -> bytes | None:
    path = _PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")
    return path.read_bytes() if path.is_file() else None
