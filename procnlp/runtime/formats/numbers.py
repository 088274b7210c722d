"""Numeric formats. Each gives exactly `width` characters, and asterisks when nothing else fits."""

from __future__ import annotations

import math
import struct

from procnlp.runtime.formats.definitions import Definition
from procnlp.runtime.missing import missing_code

_SIGNIFICANT = 15  # digits past these are noise from the binary representation
_SMALLEST_PLAIN = 1e-5  # BEST uses E notation below this, however wide the field
# SAS rounds halves away from zero, and counts 2.675, stored as 2.67499999999999982, as a half.
_NUDGE = 1 + 2**-52
_NUDGE_LIMITS = [10.0 ** (_SIGNIFICANT - 1 - decimals) for decimals in range(64)]


def best(value: float, width: int = 12) -> str:
    """BESTw.: the most digits that fit, right-aligned.

    >>> best(1 / 3), best(1257000, 6), best(3.78e-10, 7)
    ('0.3333333333', '1.26E6', '378E-12')
    """
    if not math.isfinite(value):
        return missing_text(value).rjust(width)
    if abs(value) < 10**_SIGNIFICANT and (whole := int(value)) == value and len(text := str(whole)) <= width:
        return text.rjust(width)
    sign = "-" if value < 0 else ""
    magnitude, room = abs(value), width - len(sign)
    text = _plain(magnitude, room) or _scientific(magnitude, room)
    if text:
        return (sign + text).rjust(width)
    return "0".rjust(width) if magnitude < 0.5 else "*" * width


def fixed(value: float, width: int, decimals: int = 0) -> str:
    """The format w.d, right-aligned. A number too large for it loses decimals, and then goes to BEST."""
    if not math.isfinite(value):
        return missing_text(value).rjust(width)
    text = _rounded(value, decimals)
    if len(text) > width and abs(value) < 1:
        text = text.replace("0.", ".", 1)
    while len(text) > width and decimals:
        decimals -= 1
        text = _rounded(value, decimals)
    return text.rjust(width) if len(text) <= width else best(value, width)


def missing_text(value: float, plain: str = ".") -> str:
    """How a missing value prints: its letter, if it is a special one."""
    return missing_code(value) or plain


def _rounded(value: float, decimals: int, grouping: str = "") -> str:
    if abs(value) < _NUDGE_LIMITS[decimals]:
        value *= _NUDGE
    return f"{value + 0.0:{grouping}.{decimals}f}"


def _plain(magnitude: float, room: int) -> str:
    """The number without an exponent, or nothing if that will not do."""
    if magnitude < _SMALLEST_PLAIN or magnitude >= 1e32:
        return ""
    leading = math.floor(math.log10(magnitude)) + 1
    decimals = max(min(room - max(leading, 1) - 1, _SIGNIFICANT - leading), 0)
    text = _rounded(magnitude, decimals)
    if decimals:
        text = text.rstrip("0").rstrip(".")
    return text if len(text) <= room and text != "0" else ""


def _scientific(magnitude: float, room: int) -> str:
    """The number with an exponent. Where there is room for two digits at most, the point gives way to a third."""
    exponent = math.floor(math.log10(magnitude))
    most = min(room - len(f".E{exponent}"), _SIGNIFICANT)
    with_point = most > 2
    for count in range(most if with_point else 3, 0, -1):
        digits, exponent = _digits(magnitude, count)
        digits = digits.rstrip("0")
        if with_point and len(digits) > 1:
            text = f"{digits[0]}.{digits[1:]}E{exponent}"
        else:
            text = f"{digits}E{exponent - len(digits) + 1}"
        if len(text) <= room:
            return text
    return ""


def _digits(magnitude: float, count: int) -> tuple[str, int]:
    """The first `count` significant digits, and the power of ten of the first."""
    if count < _SIGNIFICANT and magnitude < 1e308:
        magnitude *= _NUDGE
    mantissa, _, exponent = f"{magnitude:.{count - 1}e}".partition("e")
    return mantissa.replace(".", ""), int(exponent)


def _exponential(value: float, width: int, _: int) -> str:
    digits, exponent = _digits(abs(value), max(width - 6, 1))
    if abs(exponent) > 99:  # the exponent's third digit takes the place of the mantissa's last
        digits, exponent = _digits(abs(value), max(width - 7, 1))
    mantissa = f"{digits[0]}.{digits[1:]}" if width > 7 or abs(exponent) <= 99 else digits
    return f"{'-' if value < 0 else ' '}{mantissa}E{exponent:+03}"


def _zero_padded(value: float, width: int, decimals: int) -> str:
    text = fixed(value, width, decimals).lstrip()
    return text.rjust(width) if "E" in text else text.zfill(width)


def _grouped(symbol: str = "", european: bool = False) -> Definition:
    """COMMA, DOLLAR and their relatives, which give up the separators, then the symbol, to make a number fit."""
    marks = str.maketrans(",.", ".,") if european else {}

    def write(value: float, width: int, decimals: int) -> str:
        for grouping in (",", ""):
            text = ("-" if value < 0 else "") + symbol + _rounded(abs(value), decimals, grouping)
            if len(text) <= width:
                return text.translate(marks).rjust(width)
        return fixed(value, width, decimals).translate(marks)

    return Definition(write, 6)


def _decimal_comma(value: float, width: int, decimals: int) -> str:
    return fixed(value, width, decimals).replace(".", ",")


def _percent(value: float, width: int, decimals: int) -> str:
    text = fixed(abs(value) * 100, width - 3, decimals)
    return f"({text}%)" if value < 0 else f" {text}% "


def _signed_percent(value: float, width: int, decimals: int) -> str:
    return fixed(value * 100, width - 2, decimals) + "% "


def _parenthesised(value: float, width: int, decimals: int) -> str:
    text = _rounded(abs(value), decimals, ",")
    if len(text) + 2 > width:
        return fixed(value, width, decimals)
    return f"({text.rjust(width - 2)})" if value < 0 else f"{text} ".rjust(width)


def _p_value(value: float, width: int, decimals: int) -> str:
    decimals = min(decimals, width - 2)
    smallest = 10.0**-decimals
    if value >= smallest:
        return fixed(value, width, decimals)
    return ("<" + f"{smallest:.{decimals}f}".lstrip("0")).rjust(width)


def _aligned(value: float, width: int, significant: int) -> str:
    """Dw.p: decimals go in steps, so that numbers of like size line up and show at least `significant` digits."""
    significant = significant or 3
    step = max(width - 2 - significant, 1)
    leading = math.floor(math.log10(abs(value))) + 1 if value else 1
    decimals = width - 2 - step if leading <= step else 0
    if value and leading + decimals < significant:
        decimals = width - 3
    if leading >= width or leading + decimals < min(significant, width - 4):
        return best(value, width)
    return fixed(value, width, max(decimals, 0))


def _best_aligned(value: float, width: int, significant: int) -> str:
    return best(value, width) if value == int(value) else _aligned(value, width, significant)


def _in_base(code: str, bits: int, default_width: int, max_width: int) -> Definition:
    def write(value: float, width: int, _: int) -> str:
        if code == "X" and width == 16:
            return struct.pack(">d", value).hex().upper()
        return f"{int(value) % (1 << bits * width):0{width}{code}}"

    return Definition(write, default_width, 1, max_width)


NUMERIC_FORMATS = {
    "": Definition(fixed, 12),
    "F": Definition(fixed, 12),
    "BEST": Definition(lambda value, width, _: best(value, width), 12),
    "BESTD": Definition(_best_aligned, 12),
    "BINARY": _in_base("b", 1, 8, 64),
    "COMMA": _grouped(),
    "COMMAX": _grouped(european=True),
    "D": Definition(_aligned, 12),
    "DOLLAR": _grouped("$"),
    "DOLLARX": _grouped("$", european=True),
    "E": Definition(_exponential, 12, 7),
    "EURO": _grouped("€"),
    "EUROX": _grouped("€", european=True),
    "HEX": _in_base("X", 4, 8, 16),
    "NEGPAREN": Definition(_parenthesised, 6),
    "NUMX": Definition(_decimal_comma, 12),
    "OCTAL": _in_base("o", 3, 3, 24),
    "PERCENT": Definition(_percent, 6, 4),
    "PERCENTN": Definition(_signed_percent, 6, 4),
    "PVALUE": Definition(_p_value, 6, 3, 32, 4),
    "Z": Definition(_zero_padded, 1),
}
