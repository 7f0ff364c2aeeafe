"""The verdict on a whole validation."""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sbml_ssa._errors import UsageError
from sbml_ssa._files import check_writable, path_of, replacing
from sbml_ssa.validation import _formats, _html
from sbml_ssa.validation._outcome import Outcome, Status, largest

_WRITERS = {
    ".html": _html.page,
    ".htm": _html.page,
    ".json": _formats.as_json,
    ".xml": _formats.as_junit,
    ".txt": _formats.as_text,
}


@dataclass(frozen=True, repr=False)
class Report:
    """One outcome for each case and method. Print it for a table, or `write` it to a file."""

    subject: str
    outcomes: tuple[Outcome, ...]
    runs: int
    seed: int
    false_alarm_rate: float
    _is_survey: bool = False  # of all methods, of which some are known to refuse models

    @property
    def passed(self) -> bool:
        return self.exit_status == 0

    def __bool__(self) -> bool:
        return self.passed

    @property
    def exit_status(self) -> int:
        """1 if a case failed, or else 2 if one could not be run, or else 0."""
        if any(each.status == Status.FAILED for each in self.outcomes):
            return 1
        return 2 if any(map(self._is_missing, self.outcomes)) else 0

    @property
    def p_value(self) -> float:
        """At most the chance that exact methods do as badly. NaN if a case could not be run."""
        if any(map(self._is_missing, self.outcomes)):
            return np.nan
        judged = [each for each in self.outcomes if each.status in (Status.PASSED, Status.FAILED)]
        return min(
            float(np.nan_to_num([each.p_value for each in judged]).min(initial=1)) * len(self.outcomes), 1.0
        )

    def write(self, path: str | os.PathLike[str]) -> None:
        """The suffix chooses the format: .html, .json, .xml (JUnit) or .txt."""
        check_destination(path)
        with np.errstate(all="ignore"):  # semantic cases hold infinities
            text = _WRITERS[Path(path).suffix.lower()](self)
        with replacing(path_of(path)) as draft:
            draft.write_text(text, encoding="utf-8", errors="replace")

    def __repr__(self) -> str:
        return _formats.as_text(self).rstrip()

    def _is_missing(self, outcome: Outcome) -> bool:
        if outcome.status == Status.REFUSED and self._is_survey:
            return not any(
                each.case == outcome.case and each.status == Status.PASSED for each in self.outcomes
            )
        return outcome.status in (Status.REFUSED, Status.NOT_RUN)

    def _by_method(self) -> dict[str, list[Outcome]]:
        groups: dict[str, list[Outcome]] = {}
        for each in self.outcomes:
            groups.setdefault(each.method, []).append(each)
        return groups

    def _verdict(self) -> str:
        counts = Counter(each.status for each in self.outcomes)
        tally = ", ".join(f"{counts[status]} {status}" for status in Status if counts[status])
        return f"{('PASSED', 'FAILED', 'INCOMPLETE')[self.exit_status]}: {tally}."

    def _terms(self) -> list[str]:
        """What the verdict rests on, as sentences."""
        said = [f"Seed {self.seed}."]
        shift = largest([np.array([each.detectable_shift for each in self.outcomes])])
        if np.isfinite(shift):
            said += [
                f"With {self.runs:,} runs a case, exact methods fail at most "
                f"{100 * self.false_alarm_rate:g}% of such validations.",
                f"A mean that is off by {shift:.2g} standard deviations fails about 9 times in 10.",
            ]
        if scores := sum(each.scores for each in self.outcomes):
            z, y = sum(e.z_outside for e in self.outcomes), sum(e.y_outside for e in self.outcomes)
            said.append(
                f"Of {scores:,} Z and as many Y scores, {z:,} and {y:,} are outside the suite's ranges; "
                "chance alone puts some there."
            )
        return said


def check_destination(path: str | os.PathLike[str]) -> None:
    """Refuses what `Report.write` would, so that a command can do so before a long validation."""
    target = path_of(path)
    if target.suffix.lower() not in _WRITERS:
        raise UsageError(
            f"The format of '{path}' is unknown. End its name in .html, .json, .xml (JUnit) or .txt."
        )
    check_writable(target)
