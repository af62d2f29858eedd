"""Survival curves, life tables and rank tests."""

from survform.curves.actuarial import LifeTable, lifetable
from survform.curves.compare import survdiff
from survform.curves.fit import survfit
from survform.curves.rank_test import RankTest

__all__ = ["LifeTable", "RankTest", "lifetable", "survdiff", "survfit"]
