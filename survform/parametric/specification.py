"""A distribution with the layout of its ancillary parameters."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survform.core.arrays import Index, Mask, Matrix, Vector
from survform.labels import Label
from survform.parametric.distributions.base import KINDS, Ancillary, Distribution
from survform.parametric.distributions.catalogue import Family
from survform.parametric.distributions.cure import CureMixture
from survform.parametric.distributions.jets import Jet
from survform.parametric.distributions.laws import Parameter, Student
from survform.parametric.submodel import Submodel


@dataclass(frozen=True)
class Slot:
    """One estimated ancillary parameter."""

    kind: str
    stratum: str = ""
    column: str = ""  # if it is a coefficient of a submodel

    @property
    def name(self) -> str:
        return f"{self.kind}[{self.stratum}]" if self.stratum else self.kind

    @property
    def searched_name(self) -> str:
        """As R's vcov has it: Log(scale), Log(scale[sex=1]). A submodel's are Log(scale):sex and cure:sex."""
        name = f"Log({self.name})" if KINDS[self.kind].logged else self.name
        return f"{name}:{self.column}" if self.column else name


@dataclass(frozen=True)
class Specification:
    """After the coefficients come the first ancillary parameter unless it is fixed, any κ, and any cure coefficients.

    The first is one number, one for each stratum, or the coefficients of `ancillary_model`. `z` stands for the columns
    of the submodels, (n, q) or (q,), on the same scale as the parameters that it is given with.
    """

    family: Family
    distribution: Distribution
    fixed: float | None = None  # the first ancillary parameter, on the scale of the search
    n_strata: int = 1
    ancillary_model: Submodel | None = None
    cure_model: Submodel | None = None

    # What it is

    @property
    def name(self) -> str:
        return self.family.name

    @property
    def title(self) -> str:
        return self.family.title

    @property
    def student_df(self) -> float | None:
        """The degrees of freedom of a t distribution."""
        law = self.distribution.law
        return law.df if isinstance(law, Student) else None

    @property
    def fixed_scale(self) -> float | None:
        """σ, if it is not estimated."""
        if self.fixed is None:
            return None
        log_scale = self.fixed if self.distribution.metric == "aft" else -self.fixed
        return float(np.exp(log_scale))

    @property
    def scale_is_given(self) -> bool:
        """Whether the scale is fixed by the user, and not by the distribution."""
        return self.fixed is not None and self.family.fixed_scale is None

    @property
    def uncured(self) -> Distribution:
        """The distribution of those who are not cured, who are everyone unless the model has a cured fraction."""
        return self.distribution.uncured if isinstance(self.distribution, CureMixture) else self.distribution

    @property
    def submodels(self) -> list[Submodel]:
        return [submodel for submodel in (self.ancillary_model, self.cure_model) if submodel is not None]

    def contains(self, other: Specification) -> bool:
        """Whether the other's distribution is a special case of this one."""
        if other.name != self.name and other.name not in self.family.special_cases:
            return False
        if other.n_first > max(self.n_first, 1) or other.n_cure > self.n_cure or other.student_df != self.student_df:
            return False
        if other.n_first > 1 and type(other.uncured) is not type(self.uncured):
            return False  # their rows differ in different things
        return self.fixed is None or self.fixed_scale == other.fixed_scale

    # The layout of its parameters

    @cached_property
    def n_first(self) -> int:
        """How many parameters the first ancillary parameter is made from."""
        if self.ancillary_model is not None:
            return len(self.ancillary_model)
        return self.n_strata if self.fixed is None else 0

    @cached_property
    def has_kappa(self) -> bool:
        return "kappa" in self.distribution.ancillary

    @cached_property
    def n_cure(self) -> int:
        return 0 if self.cure_model is None else len(self.cure_model)

    @cached_property
    def n_ancillary(self) -> int:
        return self.n_first + self.has_kappa + self.n_cure

    def places(self, submodel: Submodel) -> slice:
        """Where a submodel's coefficients stand, counted from the end of any list of the parameters."""
        if submodel is self.cure_model:
            return slice(-self.n_cure, None)
        return slice(-self.n_ancillary, self.n_first - self.n_ancillary or None)

    def slots(self, strata: Sequence[str] | None = None) -> list[Slot]:
        """The estimated ancillary parameters, in order. `strata` are the labels, for the slots' names."""
        first = self.distribution.ancillary[0]
        if self.ancillary_model is not None:
            slots = [Slot(first, column=label.name) for label in self.ancillary_model.labels]
        elif strata is not None and self.n_strata > 1:
            slots = [Slot(first, stratum) for stratum in strata]
        else:
            slots = [Slot(first)] * self.n_first
        if self.has_kappa:
            slots.append(Slot("kappa"))
        if self.cure_model is not None:
            slots += [Slot("cure", column=label.name) for label in self.cure_model.labels]
        return slots

    def ancillary_names(self, strata: Sequence[str] | None, coefficients: Collection[str]) -> list[str]:
        """Beside a coefficient named kappa, κ is (kappa)."""
        names = [slot.searched_name for slot in self.slots(strata)]
        return [f"({name})" if name in coefficients else name for name in names]

    @property
    def estimable(self) -> Mask:
        """Every ancillary parameter but the coefficients of aliased columns."""
        estimable = np.ones(self.n_ancillary, dtype=bool)
        for submodel in self.submodels:
            estimable[self.places(submodel)] = submodel.estimable
        return estimable

    def alike_in_all_rows(self, ancillary: Sequence[float]) -> Vector:
        """The parameters that give every row these ancillary ones."""
        values = dict(zip(self.distribution.ancillary, ancillary))
        return np.array([values[slot.kind] if slot.column in ("", Label().name) else 0.0 for slot in self.slots()])

    # From the parameters to the rows, and back

    def scaled(self, columns: Matrix) -> Matrix | None:
        """`own_columns` as the search sees them; None if there is no submodel."""
        if not self.submodels:
            return None
        centre = np.concatenate([submodel.centre for submodel in self.submodels])
        unit = np.concatenate([submodel.unit for submodel in self.submodels])
        return (self.own_columns(columns) - centre) / unit

    def own_columns(self, columns: Matrix) -> Matrix:
        """`z`, from all the columns of a frame or of new rows, which end with it."""
        return columns[..., columns.shape[-1] - sum(map(len, self.submodels)) :]

    def first(self, params: Vector, strata: Index | int | None = None, z: Matrix | None = None) -> Parameter:
        """The first ancillary parameter of rows in these strata, or with these columns."""
        if self.fixed is not None:
            return self.fixed
        estimated = params[len(params) - self.n_ancillary :]
        if self.ancillary_model is not None:
            return self.ancillary_columns(z) @ estimated[: self.n_first]
        return estimated[0 if strata is None else strata]

    def ancillary(self, params: Vector, strata: Index | int | None, z: Matrix | None = None) -> Ancillary:
        """What the distribution takes for rows in these strata and with these columns."""
        ancillary = [self.first(params, strata, z)]
        if self.has_kappa:
            ancillary.append(params[-1 - self.n_cure])
        if self.n_cure:
            ancillary.append(self.cure_columns(z) @ params[-self.n_cure :])
        return tuple(ancillary)

    def ancillary_columns(self, z: Matrix | None) -> Matrix:
        assert z is not None
        return z[..., : self.n_first]

    def cure_columns(self, z: Matrix | None) -> Matrix:
        assert z is not None
        return z[..., -self.n_cure :]

    def estimated(self, jet: Jet) -> Jet:
        """The jet without the derivatives in a fixed parameter."""
        return jet if self.fixed is None else jet.without(1)

    def gradient(self, jet: Jet, x: Matrix, strata: Index | int | None, z: Matrix | None = None) -> Matrix:
        """(n, parameters) the derivatives of each row of a jet. `x` is (n, p) or (p,)."""
        slope = self.estimated(jet).slope
        n = len(jet.value)
        p = x.shape[-1]
        gradient = np.zeros((n, p + self.n_ancillary))
        np.multiply(x, slope[0][:, None], out=gradient[:, :p])
        if self.ancillary_model is not None:
            gradient[:, p : p + self.n_first] = self.ancillary_columns(z) * slope[1][:, None]
        elif self.n_first:
            column = p if strata is None else p + strata
            gradient[np.arange(n), column] = slope[1]
        if self.has_kappa:
            gradient[:, p + self.n_first] = jet.slope[2]
        if self.n_cure:
            gradient[:, -self.n_cure :] = self.cure_columns(z) * slope[-1][:, None]
        return gradient
