"""Dates as people write them. The order of day and month is found from the whole file, never cell by cell."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from survform.errors import DataError, warn

# English, German, French, Spanish, Italian and Dutch. Three or more letters name a month if they begin no other.
_MONTHS = (
    "january januar jänner janvier enero gennaio januari",
    "february februar février febrero febbraio februari",
    "march märz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre",
)
_MONTH_OF = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_YEAR, _DAY, _NAME = r"(?P<y>\d{4}|\d\d)", r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>[^\W\d_]{3,10})"
_CLOCK = r"(?:(?:,? |[t:])(?P<H>\d\d?):(?P<M>\d\d)(?::(?P<S>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
_ZONE = r" ?(?:z|utc|[-+]\d\d(?::?\d\d)?)?)?"  # ignored: days are counted on the wall clock
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_FORMS = [
    re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{form}{_CLOCK}{_ZONE}")
    for form in (
        r"(?P<y>\d{4})[-/.年년] ?(?P<m>\d\d?)[-/.月월] ?(?P<d>\d\d?)[日일.]?",
        rf"(?P<d>\d\d?)(?P<open>[-/.]) ?(?P<m>\d\d?)(?P=open) ?{_YEAR}",
        rf"{_DAY}[-/. ]*{_NAME}[-/., ]*{_YEAR}",
        rf"{_NAME}[-/. ]+{_DAY}[-/, ]+{_YEAR}",
        rf"(?P<y>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}",
    )
]


class Written(NamedTuple):
    """A date's fields. If `open`, day and month are as they would be with the day first."""

    year: str
    month: int
    day: int
    seconds: float
    open: bool


def written(cell: Any) -> Written | None:
    if not isinstance(cell, str | datetime.date):
        return None
    if iso := _ISO.fullmatch(str(cell)):
        return Written(iso[1], int(iso[2]), int(iso[3]), 0, False)
    text = unicodedata.normalize("NFKC", str(cell)).lower()
    if not (match := next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)):
        return None
    month = int(match["m"]) if match["m"].isdecimal() else _MONTH_OF.get(match["m"])
    hour = int(match["H"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    seconds = 3600 * hour + 60 * int(match["M"] or 0) + float(match["S"] or 0)
    if month is None or seconds > 86_400:
        return None
    return Written(match["y"], month, int(match["d"]), seconds, "open" in match.re.groupindex)


def shown_orders(dates: Iterable[Written | None]) -> set[bool]:
    """The values of dayfirst that some date can only be read with."""
    return {date.day > 12 for date in dates if date and date.open and (date.day > 12) != (date.month > 12)}


def moments(
    name: str, cells: Sequence[Any], dates: Sequence[Written | None], orders: set[bool]
) -> list[datetime.datetime | None]:
    """Each cell's moment, or None if it is no date. `orders` are those that the caller or the file has shown."""
    own = shown_orders(dates)
    if len(own) > 1 or (own and not own <= orders):
        first = {order: next(c for c, d in zip(cells, dates) if shown_orders([d]) == {order}) for order in own}
        facts = " and ".join(f"{cell!r} has the {'day' if order else 'month'} first" for order, cell in first.items())
        way_out = "Write all its dates one way." if len(own) > 1 else "Change or leave out dayfirst=."
        raise DataError(f"in column {name!r}, {facts}.\n{way_out}")
    orders = own or orders
    undecided = [cell for cell, date in zip(cells, dates) if date and date.open and date.day != date.month]
    if undecided and len(orders) != 1:
        raise DataError(
            f"the dates in column {name!r}, such as {undecided[0]!r}, could have the day or the month first.\n"
            "Say which, with dayfirst=True or dayfirst=False."
        )
    this_year = datetime.date.today().year
    values = [date and _moment(date, True in orders, this_year) for date in dates]
    if short := [
        (cell, value) for cell, date, value in zip(cells, dates, values) if date and value and len(date.year) < 4
    ]:
        warn(
            f"column {name!r} has two-digit years, read as the latest that are not in the future: {short[0][0]!r} is "
            f"{short[0][1]:%Y-%m-%d}. If that is wrong, save the file with four-digit years."
        )
    fixed = [date for date in dates if date and not date.open]
    if own and fixed and all(date.day <= 12 for date in fixed):
        warn(
            f"column {name!r} mixes two kinds of date, as when a spreadsheet has swapped day and month wherever it "
            "could. Check the dates whose day is 12 or less."
        )
    return list(values)


def _moment(date: Written, dayfirst: bool, this_year: int) -> datetime.datetime | None:
    year = int(date.year) if len(date.year) == 4 else this_year - (this_year - int(date.year)) % 100
    month, day = (date.day, date.month) if date.open and not dayfirst else (date.month, date.day)
    try:
        return datetime.datetime(year, month, day) + datetime.timedelta(seconds=date.seconds)
    except (ValueError, OverflowError):
        return None
