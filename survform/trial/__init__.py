"""The design and monitoring of trials."""

__all__: list[str] = []
