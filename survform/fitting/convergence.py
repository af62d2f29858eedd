"""Warnings that name the variables whose estimates are aliased, infinite or unsettled."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from survform.core.arrays import Mask
from survform.core.newton import Evaluation, Maximum
from survform.errors import ConvergenceWarning, listing, warn

_CANCELLED = 1e9  # a difference this far below its terms has lost nine of its sixteen digits


def warn_aliased(names: Sequence[str], free: Mask) -> None:
    aliased = [name for name, estimable in zip(names, free) if not estimable]
    if aliased:
        verb = "is" if len(aliased) == 1 else "are each"
        warn(f"{listing(aliased, 12)} {verb} constant or collinear with earlier columns, so the coefficient is NaN.")


def warn_cancelled(names: Sequence[str], at: Evaluation, free: Mask) -> None:
    """Name the columns whose information is a small difference of huge sums, and so has few digits left."""
    if at.size is None:
        return
    cancelled = free & (at.size > _CANCELLED * at.information.diagonal())
    if cancelled.any():
        far = [name for name, is_far in zip(names, cancelled) if is_far]
        warn(
            f"within some strata or risk sets, the values of {listing(far, 12)} lie so far from 0, for their spread, "
            "that the last digits of the standard errors are rounding. Subtract a typical value from the variable."
        )


def warn_unconverged(names: Sequence[str], maximum: Maximum, remedy: str = "") -> None:
    """`remedy` is a sentence on what the family offers."""
    if maximum.converged and not maximum.diverging.any():
        return
    if maximum.diverging.any():
        infinite = [name for name, diverging in zip(names, maximum.diverging) if diverging]
        fact = (
            f"the likelihood keeps rising as the estimate for {listing(infinite, 12)} runs to infinity, so it and its "
            "Wald test mean nothing; the likelihood ratio and score tests stand."
        )
    else:
        fact = (
            f"the fit did not converge in {len(maximum.history) - 1} iterations; {_least_settled(names, maximum)!r} "
            "was furthest from settling. Its estimate may be infinite. Raise max_iter, or simplify the model."
        )
    warn(f"{fact} {remedy}".strip(), ConvergenceWarning)


def _least_settled(names: Sequence[str], maximum: Maximum) -> str:
    """The parameter whose next Newton step is longest, in units of its precision."""
    if not names:
        return "the model"
    step = maximum.variance @ maximum.at.score
    precision = np.sqrt(np.abs(np.diag(maximum.at.information)))
    return names[int(np.argmax(np.nan_to_num(np.abs(step) * precision)))]
