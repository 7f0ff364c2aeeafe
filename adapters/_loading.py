"""`load`: tells formats apart by their content and hands each to its reader."""

import contextlib
import dataclasses
import gc
import re
from collections.abc import Iterator
from typing import Any

from sbml_ssa._errors import ModelError, UsageError
from sbml_ssa._form.model import Model, Note
from sbml_ssa.adapters._channels import with_negative_law
from sbml_ssa.adapters._documents import read_sbml
from sbml_ssa.adapters._facts import Facts
from sbml_ssa.adapters._notes import warn
from sbml_ssa.adapters._options import Options
from sbml_ssa.adapters._sources import Source, open_object, open_path, path_of

_NETWORK_BLOCK = re.compile(r"^[ \t]*begin[ \t]+(parameters|species|reactions|model)\b", re.MULTILINE)


def load(source: Any, scale: float | str = 1, negative: str = "error", combinatorial: bool = False) -> Model:
    """Read a model. Each interpretation made is kept in `model.notes` and shown in one ModelNote warning.

    Args:
        source: A path (SBML, gzipped SBML, Antimony, BioNetGen .net or COMBINE archive, told apart by
            content), SBML or Antimony text, a libsbml document or a RoadRunner object.
        scale: Molecules in one of the model's units of amount, or "units" to take that from the file.
        negative: What a negative law of an irreversible reaction means: "error", "zero" or "reverse".
        combinatorial: Read X^2 in a mass-action law as X(X-1), and higher powers likewise.

    Raises:
        ModelError: The source cannot be read, or holds something that a jump process cannot mean.
    """
    options = Options(scale, negative, combinatorial)
    if isinstance(source, Model):
        model = _with_options(source, options)
        warn(model.notes[len(source.notes) :])
        return model
    path = path_of(source)
    try:
        with _collector_paused():
            model = read(open_object(source) if path is None else open_path(path), options)
    except ModelError as error:
        raise ModelError(f"Cannot load {'the model' if path is None else repr(str(path))}. {error}") from None
    warn(model.notes)
    return model


def read(source: Source, options: Options) -> Model:
    first = re.search(r"\S", source.text)
    if first is None:
        raise ModelError("It is empty. Save or download the model again.")
    if first[0] == "<":
        return read_sbml(source, options)
    if _NETWORK_BLOCK.search(source.text):
        from sbml_ssa.adapters._bionetgen import read_net

        return _with_options(read_net(source.text, source.name), options)
    from sbml_ssa.adapters._antimony import read_antimony

    return read_antimony(source, options)


def _with_options(model: Model, options: Options) -> Model:
    """Apply options to a model that is in molecules and channels already."""
    if options.scale != 1 or options.combinatorial:
        raise UsageError(
            "scale and combinatorial apply to SBML and Antimony as they are read, not to a BioNetGen network "
            "or a Model, which are in molecules already. Leave them out, or load the original file with them."
        )
    if options.negative == "error":
        return model
    if model._channel_arrays or model._variable_arrays or any(each.assignments for each in model._channels):
        raise UsageError("negative does not apply to arrays or to reactions that assign. Use max(law, 0).")
    facts = Facts(model, model._counted)
    notes: list[Note] = []
    channels = [
        c for each in model._channels for c in with_negative_law(each, facts, options.negative, notes)
    ]
    return dataclasses.replace(model, _channels=tuple(channels), notes=(*model.notes, *notes))


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes many objects and no cycles, so looking for cycles meanwhile would double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
