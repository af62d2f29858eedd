"""Times survform and its peers on the same data, and checks that they agree."""

from __future__ import annotations

import gc
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

Run = Callable[[pd.DataFrame], Any]

_R_SCRIPT = """
suppressMessages(library(survival))
file <- file("{data}", "rb")
d <- as.data.frame(sapply(c({names}), function(name) readBin(file, "double", {n}), simplify = FALSE))
run <- function() {{ {code} }}
best <- Inf; spent <- 0
for (i in 1:{repeats}) {{
  invisible(gc()); began <- {clock}; value <- run()
  seconds <- {clock} - began
  best <- min(best, seconds); spent <- spent + seconds
  if (spent > {patience}) break
}}
cat(sprintf("%.15g", c(best, as.numeric(value))), sep = "\\n")
"""
REPEATS = 5
R_LIMIT = 60  # seconds after which R is stopped
PATIENCE = 4.0  # seconds after which a run of ours is not repeated,
PEER_PATIENCE = 1.5  # and a run of a peer
TURNS = 3  # that survform and the fastest peer each take,
TAKES_TURNS_BELOW = 10  # if that peer needs fewer seconds than this


class Clock(NamedTuple):
    """How seconds are read in Python and in R."""

    read: Callable[[], float]
    in_r: str


ELAPSED = Clock(time.perf_counter, "as.numeric(Sys.time())")
PROCESSOR = Clock(time.process_time, "sum(proc.time()[1:2])")  # of all threads; other programs disturb it less


@dataclass(frozen=True)
class Workload:
    """One job on numeric data. Every runner returns the same few numbers, such as coefficients and standard errors.

    A peer is a function of the frame, or R code that finds the frame as `d`. `target` is the least ratio of the fastest
    peer's time to ours. A peer that is another job of our own, for scale, sets `tolerance` to None.
    """

    name: str
    data: Callable[[], pd.DataFrame]
    ours: Run
    peers: Mapping[str, Run | str]
    target: float
    tolerance: float | None = 1e-5
    design_cells: int = 0  # rows × columns, if peak memory is to be reported in design matrices
    notes: Callable[[pd.DataFrame, float], str] | None = field(default=None)  # more to say, given our elapsed time


def timed(run: Run, data: pd.DataFrame, clock: Clock = ELAPSED, patience: float = PATIENCE) -> tuple[float, Any]:
    """The best time of a few runs, and the result. Very quick jobs are repeated more."""
    times: list[float] = []
    while (len(times) < REPEATS or (sum(times) < 0.3 and len(times) < 30)) and sum(times) < patience:
        value = None
        gc.collect()
        began = clock.read()
        value = run(data)
        times.append(clock.read() - began)
    return min(times), value


def timed_in_r(code: str, data: pd.DataFrame, clock: Clock) -> tuple[float, Any]:
    """R's own clock, from a data frame in memory to the result."""
    if not shutil.which("Rscript"):
        raise ImportError("Rscript is not installed")
    with tempfile.TemporaryDirectory() as folder:
        values, script = Path(folder, "data"), Path(folder, "job.R")
        data.to_numpy(dtype=float).T.tofile(values)
        names = ", ".join(f'"{name}"' for name in data)
        settings = {"n": len(data), "code": code, "repeats": REPEATS, "patience": PEER_PATIENCE, "clock": clock.in_r}
        script.write_text(_R_SCRIPT.format(data=values.as_posix(), names=names, **settings))
        done = subprocess.run(["Rscript", script], capture_output=True, text=True, check=False, timeout=R_LIMIT)
    if done.returncode:
        raise RuntimeError(done.stderr.strip())
    seconds, *result = map(float, done.stdout.split())
    return seconds, result


def peak_bytes(run: Run, data: pd.DataFrame) -> int:
    """The most memory that a run held at once, beyond the data frame."""
    gc.collect()
    tracemalloc.start()
    run(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def timed_peer(peer: Run | str, data: pd.DataFrame, clock: Clock) -> tuple[float, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if isinstance(peer, str):
            return timed_in_r(peer, data, clock)
        return timed(peer, data, clock, PEER_PATIENCE)


def measure(workload: Workload, skip: list[str], clock: Clock = ELAPSED) -> tuple[list[str], bool]:
    """A row of the results table, and whether every peer agreed."""
    data = workload.data()
    had_numba = "numba" in sys.modules
    seconds, ours = timed(workload.ours, data, clock)
    if not had_numba and "numba" in sys.modules:  # its loading is timed apart, as imports are
        seconds, ours = timed(workload.ours, data, clock)

    peers = {name: peer for name, peer in workload.peers.items() if name not in skip}
    times: dict[str, float] = {}
    disagreeing = set()
    for name, peer in peers.items():
        try:
            times[name], theirs = timed_peer(peer, data, clock)
        except ImportError:
            continue
        except subprocess.TimeoutExpired:
            times[name] = R_LIMIT
            continue
        if not _agree(ours, theirs, workload.tolerance):
            disagreeing.add(name)

    # A shared machine is slow for seconds at a time, so both sides of the ratio get further turns.
    fastest = min(times, key=lambda name: times[name], default=None)
    if fastest is not None and times[fastest] < TAKES_TURNS_BELOW:
        for _ in range(TURNS - 1):
            seconds = min(seconds, timed(workload.ours, data, clock)[0])
            times[fastest] = min(times[fastest], timed_peer(peers[fastest], data, clock)[0])

    notes = [workload.notes(data, seconds)] if workload.notes and clock is ELAPSED else []
    if workload.design_cells:
        notes.insert(0, f"peak {peak_bytes(workload.ours, data) / (8 * workload.design_cells):.1f} X")
    cells = [_peer_cell(name, times.get(name), disagrees=name in disagreeing) for name in peers]
    ratio = ["", ""] if fastest is None else _ratio_cells(times[fastest] / seconds, workload.target)
    return [workload.name, f"{seconds:.3g}", ", ".join(cells), *ratio, "; ".join(notes)], not disagreeing


def _agree(ours: Any, theirs: Any, tolerance: float | None) -> bool:
    return tolerance is None or np.allclose(np.ravel(ours), np.ravel(theirs), rtol=tolerance, atol=tolerance / 100)


def _peer_cell(name: str, seconds: float | None, *, disagrees: bool) -> str:
    if seconds is None:
        return f"{name} not installed"
    if seconds == R_LIMIT:
        return f"{name} over {R_LIMIT}"
    return f"{name} {seconds:.3g}" + (" DISAGREES" if disagrees else "")


def _ratio_cells(ratio: float, target: float) -> list[str]:
    rounded = float(f"{ratio:.3g}")
    return [f"{rounded:g}" + (" (short)" if ratio < target else ""), f"{target:.2g}"]
