"""Rates, person-years and Poisson regression."""

__all__: list[str] = []
