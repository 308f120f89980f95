"""One date, or one range of dates, from its text."""

import re
from calendar import monthrange
from datetime import date, datetime, timedelta
from math import isnan, nan

from tagloss.data.numerals import plain_text

EPOCH = datetime(1970, 1, 1)
SERIAL = re.compile(r"[1-5]\d{4}(?:[.,]\d+)?", re.ASCII)  # 1927 to 2064

# English, French, Spanish, Portuguese, German, Dutch and Italian. Three letters or more will do.
_MONTH_NAMES = (
    "january janvier enero janeiro januar jänner januari gennaio",
    "february février fevrier febrero fevereiro februar februari febbraio",
    "march mars marzo março märz maerz mrz maart mrt",
    "april avril abril aprile",
    "may mai mayo maio mei maggio",
    "june juin junio junho juni giugno",
    "july juillet julio julho juli luglio",
    "august août aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october octobre octubre outubro oktober ottobre",
    "november novembre noviembre novembro",
    "december décembre decembre diciembre dezembro dezember dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_SERIAL_OF_EPOCH = 25569
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.ASCII)
_CLOCK = re.compile(
    r"(?:,? +(?:at )?|t|(?<=\d{4}):)(\d{1,2})[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$",
    re.ASCII,
)
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b")
_NUMERIC = re.compile(r"(\d{1,4}) ?[-/. 年] ?(\d{1,2}) ?[-/. 月] ?(\d{1,4})[.日]?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0)?", re.ASCII)
_PIECE = re.compile(r"[0-9]+|[^\W\d_]+|[^-/., ']")
_YEAR_AND_MONTH = re.compile(r"(\d{4})[-/](\d\d?)|(\d\d?)[-/](\d{4})", re.ASCII)
_BETWEEN = re.compile(r" (?:to|and) |\.\.+|--|[-/\u2013\u2014~]")
_LONGEST = 80


def month_number(word: str) -> int | None:
    return _MONTHS.get(word.casefold().removesuffix("."))


def unordered_fields(label: str) -> list[tuple[str, ...]]:
    """The three numbers of each date in `label` that does not start with a four-digit year."""
    if _ISO.match(label):
        return []
    texts = [_text(label)]
    if not _NUMERIC.fullmatch(_without_clock(texts[0])):
        texts = next((list(pair) for pair in _halves(texts[0]) if all(map(_is_numeric, pair))), [])
    dates = (_NUMERIC.fullmatch(_without_clock(text)) for text in texts)
    return [
        fields.groups()
        for fields in dates
        if fields and len(fields[1]) < 3 and len(fields[3]) in (2, 4)
    ]


def parse_date(label: str, order: str, serial_shift: int = 0) -> float:
    """Days since 1970, with any time of day as a fraction; or NaN."""
    if iso := _ISO.fullmatch(label):
        return _days(*map(int, iso.groups()))
    text = _text(label)
    if SERIAL.fullmatch(text):
        return float(text.replace(",", ".")) - _SERIAL_OF_EPOCH + serial_shift
    time = 0.0
    if clock := _CLOCK.search(text):
        text, time = text[: clock.start()], _time_of_day(clock)
    fields = _fields(text, order)
    return _days(*fields) + time if fields else nan


def parse_range(label: str, order: str) -> tuple[float, float]:
    """The first and last day of `A to B`, `3-9 May 2017` or a whole month; or NaN twice."""
    text = _text(label).removeprefix("between ").removeprefix("from ")
    if month := _whole_month(text):
        return month
    for start, end in _halves(text):
        last = _whole_month(end) or (parse_date(end, order),) * 2
        first = _whole_month(start) or (parse_date(start, order),) * 2
        if isnan(first[0]) and (shared := re.fullmatch(r"\d\d?( [^\W\d]+\.?)( \d{4})", end)):
            rest = shared[1] + shared[2] if start.isdigit() else shared[2]
            first = (parse_date(start + rest, order),) * 2
        if first[0] <= last[1]:
            return first[0], last[1]
    return nan, nan


def full_year(digits: str) -> int:
    """Two digits are the latest such year that is not beyond next year."""
    if len(digits) != 2:
        return int(digits) if len(digits) == 4 else 0
    latest = date.today().year + 1
    return latest - (latest - int(digits)) % 100


def _text(label: str) -> str:
    return " ".join(plain_text(label).casefold().split()) if len(label) <= _LONGEST else ""


def _without_clock(text: str) -> str:
    return _CLOCK.sub("", text)


def _is_numeric(text: str) -> bool:
    return bool(_NUMERIC.fullmatch(_without_clock(text)))


def _halves(text: str) -> list[tuple[str, str]]:
    return [
        (text[: at.start()].strip(), text[at.end() :].strip()) for at in _BETWEEN.finditer(text)
    ]


def _time_of_day(clock: re.Match[str]) -> float:
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if hour > (12 if clock[4] else 23) or minute > 59 or second > 59:
        return nan
    hour = hour % 12 + 12 * (clock[4] == "p") if clock[4] else hour
    return timedelta(hours=hour, minutes=minute, seconds=second) / timedelta(days=1)


def _fields(text: str, order: str) -> tuple[int, int, int] | None:
    """The year, month and day."""
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    if parts := _NUMERIC.fullmatch(text) or _COMPACT.fullmatch(text):
        order = "ymd" if len(parts[1]) == 4 else order
        year, month, day = (parts[order.index(part) + 1] for part in "ymd")
        return (full_year(year), int(month), int(day)) if len(day) < 3 else None
    pieces = _PIECE.findall(_FILLER.sub(" ", text))
    numbers = [piece for piece in pieces if piece.isascii() and piece.isdigit()]
    months = [_MONTHS[piece] for piece in pieces[:2] if piece in _MONTHS]
    if (len(pieces), len(numbers), len(months)) != (3, 2, 1):
        return None
    year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4)
    year, day = numbers if year_first else numbers[::-1]
    return (full_year(year), months[0], int(day)) if len(day) < 3 else None


def _days(year: int, month: int, day: int) -> float:
    try:
        return float((datetime(year, month, day) - EPOCH).days)
    except ValueError:
        return nan


def _whole_month(text: str) -> tuple[float, float] | None:
    if parts := _YEAR_AND_MONTH.fullmatch(text):
        year, month = int(parts[1] or parts[4]), int(parts[2] or parts[3])
    elif (parts := re.fullmatch(r"([^\W\d]+)\.?[-/ ]?([0-9]{4})", text)) and parts[1] in _MONTHS:
        year, month = int(parts[2]), _MONTHS[parts[1]]
    else:
        return None
    first = _days(year, month, 1)
    return None if isnan(first) else (first, first + monthrange(year, month)[1] - 1)
