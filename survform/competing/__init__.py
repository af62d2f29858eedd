"""Competing risks and dependent censoring."""

__all__: list[str] = []
