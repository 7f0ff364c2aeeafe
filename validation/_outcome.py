"""What was found when one method ran one case."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from sbml_ssa._form.states import Floats
from sbml_ssa.validation._histograms import Histograms


class Status(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    BIASED = "biased"  # an approximate method, measured along with all the others, shows its error
    REFUSED = "refused"  # by the method
    NOT_RUN = "not run"  # the case cannot be read, or has no reference


@dataclass(frozen=True, eq=False)
class Series:
    """One output at each time. What is not defined is NaN."""

    name: str
    times: Floats
    mean: Floats
    sd: Floats
    expected_mean: Floats
    expected_sd: Floats
    z: Floats
    y: Floats
    mean_error: Floats
    sd_error: Floats
    distance: Floats
    histograms: Histograms | None  # at the time of the largest distance


@dataclass(frozen=True, eq=False)
class Outcome:
    """The verdict on one case. Each measure of error is the largest over all outputs and times."""

    case: str
    title: str
    method: str
    status: Status
    message: str = ""
    p_value: float = np.nan  # of this case alone
    runs: int = 0
    reference: str = ""
    reference_error: float = np.nan  # bounds the truncation of the master equation, in total variation
    z_outside: int = 0  # how many Z scores are outside the suite's range
    y_outside: int = 0
    self_distance: float = np.nan
    detectable_shift: float = np.nan  # the error of one mean, in deviations, that fails 9 times in 10
    seconds: float = 0.0
    notes: tuple[str, ...] = ()
    series: tuple[Series, ...] = field(default=(), repr=False)

    @property
    def z(self) -> float:
        return largest([each.z for each in self.series])

    @property
    def y(self) -> float:
        return largest([each.y for each in self.series])

    @property
    def scores(self) -> int:
        """How many Z scores there are, and as many Y scores."""
        return sum(int(np.isfinite(each.z).sum()) for each in self.series)

    @property
    def mean_error(self) -> float:
        """In expected deviations."""
        return largest([each.mean_error for each in self.series])

    @property
    def sd_error(self) -> float:
        """As a share of the expected deviation."""
        return largest([each.sd_error for each in self.series])

    @property
    def distance(self) -> float:
        """Between the histograms."""
        return largest([each.distance for each in self.series])


def largest(arrays: list[Floats]) -> float:
    """The greatest size, or NaN if all are NaN."""
    return float(np.fmax.reduce(np.abs(np.concatenate([[np.nan], *arrays]))))
