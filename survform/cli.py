"""The command line: survform FUNCTION FORMULA DATA [options]. Commands and flags come from signatures."""

from __future__ import annotations

import argparse
import inspect
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

import survform
from survform.errors import DataError, listing, suggestion
from survform.files import read_data
from survform.report.facts import STYLES
from survform.report.summary import Summary
from survform.results.base import plain_summary

_FORMATS: dict[str, Callable[[Summary], str]] = {
    "text": str,
    "html": Summary.to_html,
    "latex": Summary.to_latex,
    "csv": Summary.to_csv,
    "json": Summary.to_json,
}
_PYTHON_ONLY = ("env", "tt")
_EXPRESSIONS = ("weights", "subset", "id", "cluster", "bhazard", "standardize", "origin", "time", "entry")
_TABLES = ("updates", "rates")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See {self.prog} --help.")


def commands() -> dict[str, Callable[..., Any]]:
    """Every public function that takes a formula and data."""
    public = {name: getattr(survform, name) for name in survform.__all__}
    public |= {name: getattr(survform.trial, name) for name in survform.trial.__all__}
    functions = {name: item for name, item in public.items() if inspect.isfunction(item)}
    return {
        name: f for name, f in functions.items() if list(inspect.signature(f).parameters)[:2] == ["formula", "data"]
    }


def _flag_help(function: Callable[..., Any]) -> dict[str, str]:
    """Each parameter's choices and description, from the NumPy-style docstring."""
    doc = inspect.getdoc(getattr(function, "general", function)) or ""
    helps: dict[str, str] = {}
    for names, kind, text in re.findall(r"^([\w, ]+?)(?: : (.*))?\n((?:    .*\n?)+)", doc, re.MULTILINE):
        choices = re.match(r"\{.*?\}", kind)
        words = " ".join(text.split()).replace("`", "").replace("%", "%%")
        helps |= dict.fromkeys(names.split(", "), f"{choices[0].replace(chr(34), '')} {words}" if choices else words)
    return helps


def _build_parser() -> _Parser:
    parser = _Parser(
        prog="survform", description="Survival analysis from an R formula and a data file.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"survform {survform.__version__}")
    choices = parser.add_subparsers(dest="function", required=True, metavar="FUNCTION")
    for name, function in commands().items():
        headline = (inspect.getdoc(function) or "").partition("\n")[0].replace("`", "")
        command = choices.add_parser(name, help=headline, description=headline, allow_abbrev=False)
        command.add_argument("formula", help='in quotes, as in "Surv(time, status) ~ age + sex"')
        command.add_argument("data", help="a file, or the name of an example data set")
        helps, parameters = _flag_help(function), inspect.signature(function).parameters
        for parameter in list(parameters.values())[2:]:
            if parameter.name not in _PYTHON_ONLY and parameter.kind != parameter.VAR_KEYWORD:
                _add_flag(command, parameter, helps.get(parameter.name, ""), "option")
        reading = command.add_argument_group("reading the file, where it leaves something open")
        for parameter in list(inspect.signature(read_data).parameters.values())[1:]:
            _add_flag(reading, parameter, _flag_help(read_data)[parameter.name], "file")
        output = command.add_argument_group("output")
        output.add_argument("--style", choices=STYLES, help="whose layout to print; by default the dialect's")
        if "level" not in parameters:
            output.add_argument(
                "--level", type=float, dest="summary_level", metavar="LEVEL", help="of the limits (0.95)"
            )
        output.add_argument(
            "--nohr", action="store_true", help="in Stata's styles, show coefficients instead of ratios"
        )
        output.add_argument("--format", choices=list(_FORMATS), default="text", help="csv and json hold the main table")
        output.add_argument(
            "--plot", metavar="FILE", help="also save the plot, as PNG, PDF or SVG by the file's ending"
        )
    return parser


def _add_flag(command: Any, parameter: inspect.Parameter, text: str, purpose: str) -> None:
    name, kinds = parameter.name, set(str(parameter.annotation).replace(" ", "").split("|")) - {"None"}
    flag = "--" + name.replace("_", "-")
    options: dict[str, Any] = {"dest": f"{purpose}_{name}", "default": argparse.SUPPRESS, "help": text}
    if kinds == {"bool"}:
        command.add_argument(flag, action=argparse.BooleanOptionalAction, **options)
        return
    convert = str if kinds == {"str"} or purpose == "file" or name in _EXPRESSIONS + _TABLES else _plain_value
    command.add_argument(
        flag, type=convert, required=parameter.default is parameter.empty, metavar=name.upper(), **options
    )


def _plain_value(text: str) -> Any:
    """A number, true or false, a list with commas, or else the text."""
    if "," in text:
        return [_plain_value(part.strip()) for part in text.strip("[]").split(",") if part.strip()]
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            pass
    return {"true": True, "false": False}.get(text.lower(), text)


def _given(args: argparse.Namespace, purpose: str) -> dict[str, Any]:
    return {key.partition("_")[2]: value for key, value in vars(args).items() if key.startswith(f"{purpose}_")}


def _load(name: str, **reading: Any) -> pd.DataFrame:
    known = survform.datasets.names()
    if name.lower() in known and not Path(name).is_file():
        return survform.datasets.load(name)
    if Path(name).exists() or Path(name).stem != name:
        return read_data(name, **reading)
    hint = suggestion(name, known) or f" The data sets are {listing(known, len(known))}."
    raise DataError(f"{name!r} is neither a file nor a data set.{hint}")


def _run(args: argparse.Namespace) -> str:
    options = _given(args, "option")
    options |= {name: _load(options[name]) for name in _TABLES if name in options}
    result = commands()[args.function](args.formula, _load(args.data, **_given(args, "file")), **options)
    if isinstance(result, pd.DataFrame):
        summary = plain_summary(args.function, result.reset_index(drop=True), digits=10)
    else:
        shown: dict[str, Any] = {"hr": False} if args.nohr else {}
        if getattr(args, "summary_level", None) is not None:
            shown["level"] = args.summary_level
        summary = result.summary(args.style, **shown)
    if args.plot:
        _save_plot(result, args.function, args.plot)
    return _FORMATS[args.format](summary).rstrip("\n")


def _save_plot(result: Any, function: str, path: str) -> None:
    if isinstance(result, pd.DataFrame) or not hasattr(result, "plot"):
        raise ValueError(f"{function} has no plot; leave out --plot.")
    import matplotlib

    matplotlib.use("agg")
    drawn = result.plot()
    (drawn[0] if isinstance(drawn, list) else drawn).figure.savefig(path, dpi=200)


def main(argv: Sequence[str] | None = None) -> int:
    """Print a summary. Bad input gets one message on standard error and status 2."""
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always", UserWarning)
        try:
            output = _run(_build_parser().parse_args(argv))
        except (ValueError, TypeError, OSError, ImportError) as error:
            print(f"survform: error: {error}", file=sys.stderr)
            return 2
    for message in dict.fromkeys(str(notice.message) for notice in notices):
        print(f"survform: warning: {message}", file=sys.stderr)
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(output.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
