"""Survival curves, life tables and rank tests."""

__all__: list[str] = []
