"""What the caller of `read_data` has settled."""

from __future__ import annotations

import codecs
from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    sheet: str | int | None = None
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None

    def __post_init__(self) -> None:
        if self.sep is not None and not (len(self.sep) == 1 and self.sep.isascii() and self.sep not in '"\r\n'):
            raise ValueError(f'sep={self.sep!r} must be one character, such as ";", or "tab" or "space".')
        if self.decimal not in (None, ".", ","):
            raise ValueError(f'decimal={self.decimal!r} must be "." or ",".')
        if self.dayfirst not in (None, True, False):
            raise ValueError(f"dayfirst={self.dayfirst!r} must be True or False.")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise ValueError(
                f'encoding={self.encoding!r} is not known; examples are "utf-8", "cp1252", "gbk" and "cp932".'
            ) from None
