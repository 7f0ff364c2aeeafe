"""The stratified estimator (Beentjes and Baker 2019, doi:10.1063/1.5081043, equations 11 to 19)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from sbml_ssa._errors import UsageError
from sbml_ssa._native.struct import Floats
from sbml_ssa._numbers import finite_number
from sbml_ssa._stratified.strata import Stratum


@dataclass(frozen=True, repr=False, kw_only=True)
class Estimate:
    """The mean of an expression at the end time, estimated without bias."""

    expression: str
    value: float
    stderr: float
    variance: float  # of the expression itself, which is what one run without strata would have
    runs: int  # a few more than were asked for, since each stratum's share is rounded up
    strata: int
    rate: float
    breached_runs: int  # they count like any other, but reduce the variance less
    seed: int
    notes: tuple[str, ...]
    _degrees_of_freedom: float

    @property
    def variance_reduction(self) -> float:
        """How many times as many runs the same standard error would take without strata."""
        if self.stderr == 0:
            return math.inf if self.variance else 1.0
        return (math.sqrt(self.variance) / self.stderr) ** 2 / self.runs

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """A confidence interval from Student's law. It needs enough runs for the mean to be nearly normal."""
        if not 0 < finite_number("confidence", confidence) < 1:
            raise UsageError(f"confidence must be between 0 and 1, such as 0.95, not {confidence!r}.")
        reach = -self.stderr * float(stdtrit(self._degrees_of_freedom, (1 - confidence) / 2))
        return self.value - reach, self.value + reach

    def __repr__(self) -> str:
        return (
            f"<Estimate: {self.expression} has the mean {self.value:.7g} ± {self.stderr:.2g}; {self.runs:,} "
            f"runs, variance reduction {self.variance_reduction:.4g}, seed {self.seed}>"
        )


def combined(strata: list[Stratum], means: Floats, variances: Floats) -> dict[str, float]:
    """The fields of an Estimate that follow from the mean and the sample variance in each stratum."""
    weights, runs = np.array([(each.weight, each.runs) for each in strata]).T
    value = means[0] + weights @ (means - means[0])  # exact for a constant
    errors = weights**2 * variances / runs
    error = errors.sum()
    # The last term makes up for measuring distances from the estimate rather than from the true mean.
    variance = weights @ (variances * (1 - 1 / runs) + (means - value) ** 2) + error
    freedom = 1 / ((errors / error) ** 2 / (runs - 1)).sum() if error else 1.0  # Welch and Satterthwaite
    return {
        "value": float(value),
        "stderr": math.sqrt(error),
        "variance": float(variance),
        "_degrees_of_freedom": float(freedom),
    }
