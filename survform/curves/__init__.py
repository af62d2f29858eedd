"""Survival curves, life tables and rank tests."""

from survform.curves.fit import survfit

__all__ = ["survfit"]
