"""The ways in which dates and clock times are written. The patterns match shapes: every digit is 9."""

import re
import unicodedata

# English, German, French, Spanish, Portuguese, Italian and Dutch, without accents.
MONTHS = (
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
MONTH = r"(?P<month_name>[^\W\d_]{3,10})\.?"
YEAR = r"(?P<year>9999|99)"
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
DAY = r"(?P<day>99?)(?:st|nd|rd|th)?"
DATES = (
    r"(?P<year>9999)(?P<mark>[-/.])(?P<month>99?)(?P=mark)(?P<day>99?)",
    r"(?P<year>9999)[年년] ?(?P<month>99?)[月월] ?(?P<day>99?)[日일]",
    rf"(?P<first>99?)(?P<mark>[-/.]) ?(?P<second>99?)(?P=mark) ?{YEAR}",
    rf"{WEEKDAY}{DAY}\.?[-/ ]?{MONTH},?[-/ ]?{YEAR}",
    rf"{WEEKDAY}{MONTH}[- ]+{DAY},?[- ]{YEAR}",
    r"(?P<year>9999)-(?P<month>99)",
    rf"{MONTH}[- ](?P<year>9999)",
)
CLOCK = (
    r"(?P<hour>9{1,4}):(?P<minute>99)(?::(?P<seconds>99))?(?:(?:[.,]|:(?=999))(?P<fraction>9{1,9}))?"
    r"(?:\s?(?P<half>[ap])\.?m\.?)?"
    r"(?: ?(?:z|utc|gmt))?(?: ?(?P<zone_sign>[-+])(?P<zone_hour>99)(?::?(?P<zone_minute>99))?)?"
)
PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        *(rf"{date}(?:(?:T|_|,? +){CLOCK})?" for date in DATES),
        rf"(?:(?P<days>9{{1,4}}) days?,? )?{CLOCK}",
        rf"{WEEKDAY}{MONTH} +{DAY} {CLOCK} (?P<year>9999)",
        r"(?P<year>9999)(?P<month>99)(?P<day>99)T(?P<hour>99)(?P<minute>99)(?P<seconds>99)Z?",
    )
]


def month_number(name: str) -> int | None:
    plain = unicodedata.normalize("NFD", name.lower()).encode("ascii", "ignore").decode()
    found = [number for number, names in enumerate(MONTHS, 1) if f" {plain}" in f" {names}"]
    return found[0] if len(found) == 1 else None


def match_time(shape: str) -> re.Match[str] | None:
    if len(shape) < 60:
        for pattern in PATTERNS:
            match = pattern.fullmatch(shape)
            if match and ("month_name" not in pattern.groupindex or month_number(match["month_name"])):
                return match
    return None
