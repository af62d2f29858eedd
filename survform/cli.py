"""The command line: survform FUNCTION FORMULA DATA [options]. Commands and flags come from signatures."""

from __future__ import annotations

import argparse
import inspect
import io
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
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
_EXPRESSIONS = (
    "weights",
    "subset",
    "id",
    "cluster",
    "cengroup",
    "bhazard",
    "standardize",
    "origin",
    "entry",
    "period",
    "age",
)
_LISTS = ("breaks", "cuts", "times", "spend", "init")  # even when one value is given
_LISTS_NOTE = "Give a list with commas between its values, as in 100,200,300."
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
        prog="survform",
        description="Survival analysis from an R formula and a data file.",
        epilog='Example: survform stcox "Surv(weeks, relapse) ~ trt" leukemia',
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"survform {survform.__version__}")
    choices = parser.add_subparsers(dest="function", required=True, metavar="FUNCTION")
    for name, function in commands().items():
        headline = (inspect.getdoc(function) or "").partition("\n")[0].replace("`", "")
        command = choices.add_parser(name, help=headline, description=headline, epilog=_LISTS_NOTE, allow_abbrev=False)
        command.add_argument("formula", help='in quotes, as in "Surv(time, status) ~ age + sex"')
        command.add_argument("data", help="a file, or the name of an example data set")
        helps, parameters = _flag_help(function), inspect.signature(function).parameters
        for parameter in list(parameters.values())[2:]:
            if parameter.name not in _PYTHON_ONLY and parameter.kind != parameter.VAR_KEYWORD:
                _add_flag(command, parameter, helps.get(parameter.name, ""), "option")
        reading = command.add_argument_group("reading the file, where it leaves something open")
        for parameter in list(inspect.signature(read_data).parameters.values())[1:]:
            _add_flag(reading, parameter, _flag_help(read_data)[parameter.name], "file")
        _add_output_flags(command.add_argument_group("output"), function)
    return parser


def _add_output_flags(output: Any, function: Callable[..., Any]) -> None:
    """Those that the function's result can honour."""
    signature = inspect.signature(function)
    result: Any = getattr(function, "general", function).__globals__.get(signature.return_annotation)
    layout = inspect.signature(result._layout).parameters if hasattr(result, "_layout") else {}
    flags: dict[str, dict[str, Any]] = {
        "style": {"choices": STYLES, "help": "Whose layout to print; by default the dialect's."},
        "level": {"type": float, "metavar": "LEVEL", "help": "The confidence level of the limits (0.95)."},
        "hr": {"action": "store_false", "help": "In Stata's styles, show coefficients instead of ratios."},
        "tr": {"action": "store_true", "help": "In Stata's styles, show time ratios."},
        "times": {"type": _plain_list, "metavar": "TIMES", "help": "Show the curves at these times alone."},
    }
    for name, settings in flags.items():
        if name in layout and name not in signature.parameters:
            flag = "--nohr" if name == "hr" else f"--{name}"
            output.add_argument(flag, dest=f"summary_{name}", default=argparse.SUPPRESS, **settings)
    output.add_argument("--format", choices=list(_FORMATS), default="text", help="csv and json hold the main table.")
    if hasattr(result, "plot") and layout:
        output.add_argument(
            "--plot", metavar="FILE", help="Also save the plot, as PNG, PDF or SVG by the file's ending."
        )


def _add_flag(command: Any, parameter: inspect.Parameter, text: str, purpose: str) -> None:
    name, kinds = parameter.name, set(str(parameter.annotation).replace(" ", "").split("|")) - {"None"}
    flag = "--" + name.replace("_", "-")
    options: dict[str, Any] = {"dest": f"{purpose}_{name}", "default": argparse.SUPPRESS, "help": text}
    if kinds == {"bool"}:
        command.add_argument(flag, action=argparse.BooleanOptionalAction, **options)
        return
    convert: Callable[[str], Any] = _plain_list if name in _LISTS else _plain_value
    if kinds == {"str"} or purpose == "file" or name in _EXPRESSIONS + _TABLES:
        convert = str
    elif kinds in ({"int"}, {"float"}):
        convert = int if kinds == {"int"} else float
    elif any(kind.startswith("Mapping") for kind in kinds):
        convert, options["help"] = _pairs, f"{text} Write name=value, with commas between."
    if name in _TABLES:
        options["help"] += " Here, a file or the name of a data set."
    if name == "trend":
        options |= {"nargs": "?", "const": True}
    command.add_argument(
        flag, type=convert, required=parameter.default is parameter.empty, metavar=name.upper(), **options
    )
    if name == "censored":  # the word None could be a code in the data
        options["help"] = "No row is censored."
        command.add_argument("--no-censored", action="store_const", const=None, **options)


def _plain_value(text: str) -> Any:
    """A number, true or false, a list with commas, or else the text."""
    if "," in text:
        return _plain_list(text)
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            pass
    return {"true": True, "false": False}.get(text.lower(), text)


def _plain_list(text: str) -> list[Any]:
    return [_plain_value(part.strip()) for part in text.strip("[]").split(",") if part.strip()]


def _pairs(text: str) -> dict[str, str]:
    """age=agein, year=pmin(year, 2014) as a dict of expressions."""
    start, *parts = re.split(r"(?:^|,(?![^(]*\)))\s*([\w.]+)\s*=(?!=)", text)
    if start or not parts:
        raise argparse.ArgumentTypeError("write name=value, with commas between")
    return dict(zip(parts[::2], map(str.strip, parts[1::2])))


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
    options, shown = _given(args, "option"), _given(args, "summary")
    options |= {name: _load(options[name]) for name in _TABLES if name in options}
    result = commands()[args.function](args.formula, _load(args.data, **_given(args, "file")), **options)
    if not isinstance(result, pd.DataFrame):
        summary = result.summary(**shown)
    elif args.format in ("csv", "json"):
        summary = Summary([], result.reset_index(drop=True))
    else:
        summary = plain_summary(args.function, result.reset_index(drop=True), digits=10)
    if getattr(args, "plot", None):
        _save_plot(result, args.plot, shown.get("level"))
    return _FORMATS[args.format](summary).rstrip("\n")


def _save_plot(result: Any, path: str, level: float | None) -> None:
    import matplotlib

    matplotlib.use("agg")
    drawn = (
        result.plot(level=level) if level and "level" in inspect.signature(result.plot).parameters else result.plot()
    )
    np.ravel(drawn)[0].figure.savefig(path, dpi=200)


def _as_flags(message: object) -> str:
    """The options of `read_data`, and `censored`, that a message names, as they are typed here."""
    text = str(message).replace("dayfirst=True", "--dayfirst").replace("dayfirst=False", "--no-dayfirst")
    text = text.replace("censored=None", "--no-censored")
    text = re.sub(r"\b(sheet|encoding|sep|decimal|dayfirst|censored)=(?=[\s.,]|$)", r"--\1", text)
    return re.sub(r"\b(sheet|encoding|sep|decimal|censored)=", r"--\1 ", text)


def main(argv: Sequence[str] | None = None) -> int:
    """Print a summary. Bad input gets one message on standard error and status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a file can hold any label; a terminal may need it escaped
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always", UserWarning)
        try:
            output = _run(_build_parser().parse_args(argv))
        except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
            print(f"survform: error: {_as_flags(error)}", file=sys.stderr)
            return 2
    for message in dict.fromkeys(_as_flags(notice.message) for notice in notices):
        print(f"survform: warning: {message}", file=sys.stderr)
    try:
        print(output, flush=True)
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
