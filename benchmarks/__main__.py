"""python -m benchmarks [topic ...] [-k text] [--skip peer] [--cpu]: print a Markdown table of times and ratios."""

from __future__ import annotations

import argparse
import importlib
import pkgutil
import subprocess
import sys
from pathlib import Path

from benchmarks.harness import ELAPSED, PROCESSOR, Clock, measure

HEADER = ["Workload", "survform, s", "Peers, s", "Times faster", "Target", "Notes"]


def main() -> int:
    topics = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent / "workloads")])]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of {', '.join(topics)}; all by default")
    parser.add_argument("-k", default="", help="only workloads whose name has this text")
    parser.add_argument(
        "--skip", action="append", default=[], metavar="PEER", help="leave out R, survival or lifelines"
    )
    parser.add_argument("--cpu", action="store_true", help="measure processor time, as on a busy machine")
    parser.add_argument("--no-header", action="store_true", help="print the rows alone")
    args = parser.parse_args()
    if unknown := set(args.topics) - set(topics):
        parser.error(f"no topic {', '.join(unknown)}; choose from {', '.join(topics)}")
    if not args.no_header:
        print("| " + " | ".join(HEADER) + " |\n" + "|---" * len(HEADER) + "|", flush=True)
    chosen = args.topics or topics
    if len(chosen) == 1:
        all_agree = run_topic(chosen[0], args.k, args.skip, PROCESSOR if args.cpu else ELAPSED)
    else:
        agreements = [run_apart(topic, args.k, args.skip, cpu=args.cpu) for topic in chosen]
        all_agree = all(agreements)
    return int(not all_agree)


def run_topic(topic: str, text: str, skip: list[str], clock: Clock) -> bool:
    """Print a row for each workload that has the text in its name. False if a peer disagreed."""
    all_agree = True
    for workload in importlib.import_module(f"benchmarks.workloads.{topic}").WORKLOADS:
        if text in workload.name:
            cells, agreed = measure(workload, skip, clock)
            all_agree &= agreed
            print("| " + " | ".join(cells) + " |", flush=True)
    return all_agree


def run_apart(topic: str, text: str, skip: list[str], *, cpu: bool) -> bool:
    """`run_topic` in a new process, as R runs, so that no data or worker of an earlier topic slows it."""
    options = [f"-k={text}", *(f"--skip={peer}" for peer in skip), *(["--cpu"] if cpu else [])]
    command = [sys.executable, "-m", "benchmarks", topic, "--no-header", *options]
    return subprocess.run(command, check=False).returncode == 0


if __name__ == "__main__":
    sys.exit(main())
