"""The design and monitoring of trials."""

from survform.trial.efficiency import relative_efficiency
from survform.trial.monitoring import Monitoring, monitor
from survform.trial.sequential import Boundaries, boundaries
from survform.trial.size import PowerCurve, SampleSize, events_needed, power, power_curve, sample_size

__all__ = [
    "Boundaries",
    "Monitoring",
    "PowerCurve",
    "SampleSize",
    "boundaries",
    "events_needed",
    "monitor",
    "power",
    "power_curve",
    "relative_efficiency",
    "sample_size",
]
