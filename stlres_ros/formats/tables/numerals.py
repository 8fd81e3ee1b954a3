"""Numbers as people and spreadsheets write them, with a decimal point or a decimal comma."""

from __future__ import annotations

import re
import unicodedata

_DASHES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_NOT_FINITE = re.compile(r"([+-]?)\.?(inf|infinity|nan)", re.IGNORECASE)


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping} '_]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_WITH_POINT = _pattern(".", ",")
_WITH_COMMA = _pattern(",", ".")


def readings(text: str) -> tuple[float | None, float | None]:
    """The value if the decimal mark is a point, and if it is a comma; None where it cannot be.

    "1,5" gives (None, 1.5), "15" gives (15, 15), and the ambiguous "1,500" gives (1500, 1.5).
    """
    if len(text) > 400:
        return None, None
    text = unicodedata.normalize("NFKC", text).translate(_DASHES).strip()
    if special := _NOT_FINITE.fullmatch(text):
        value = float(special[1] + special[2])
        return value, value
    bare = re.sub("[ '_]", "", text)
    point = float(bare.replace(",", "")) if _WITH_POINT.fullmatch(text) else None
    comma = float(bare.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(text) else None
    return point, comma


def ambiguity(point: float, comma: float) -> str:
    return (
        f"could be {point:.12g} or {comma:.12g}. "
        "Write it with a decimal point and no thousands separator."
    )
