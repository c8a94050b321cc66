"""What only registers write for a sex, an age or a code, put in the usual words."""

import re
from dataclasses import replace

from gbdlib.files.sheets import Sheet
from gbdlib.readers import labels
from gbdlib.readers.tallies import TOTAL
from gbdlib.reference.ages import ALL_AGES, UNKNOWN
from gbdlib.reference.causes import ALL_CAUSES

_AGE, _KIND = "(age|edad|idade)", "(units?|type|tipo|unidade?|uni)"
_UNIT_HEADER = re.compile(rf"{_AGE}_?{_KIND}|{_KIND}_?(of_|de_)?{_AGE}")
_IN_A_YEAR = {
    r"y|a|years?|a[nñ]os?|ans?": 1,
    r"m|months?|mes(es)?|mois": 12,
    r"w|weeks?|semanas?": 52,
    r"d|days?|d[ií]as?|jours?": 365,
    r"h|hours?|horas?|heures?": 365 * 24,
    r"min(ut[eo]s?)?": 365 * 24 * 60,
}
_OLDEST, _NOT_KNOWN = 130, 999


def respelled(sheet: Sheet) -> Sheet:
    """Exact ages become whole years, and any column of their units goes."""
    columns = dict(sheet.columns)
    unit = sheet.first("age_unit", *filter(_UNIT_HEADER.fullmatch, columns))
    if unit and len(units := sheet.coded(unit).values) == 1 and not _in_a_year(units[0]):
        unit = None
    if age := sheet.first(*labels.HEADERS["age"][1]):
        columns[age] = sheet.parse(_age, age, *filter(None, [unit]))
        columns.pop(unit or "", None)
    if sex := sheet.first(*labels.HEADERS["sex"][1]):
        columns[sex] = sheet.parse(lambda text: "both" if _is_total(text) else text, sex)
    return replace(sheet, columns=columns | {"code": sheet.parse(_code, "code")})


def _is_total(text: str) -> bool:
    return bool(TOTAL.fullmatch(labels.words(text)))


def _in_a_year(unit: str) -> int | None:
    return next((n for each, n in _IN_A_YEAR.items() if re.fullmatch(each, unit.lower())), None)


def _age(text: str, unit: str = "years") -> str:
    if not (exact := re.fullmatch(r"(\d{1,3})([.,]\d+)?", text)):
        return ALL_AGES if _is_total(text) else text
    if int(exact[1]) == _NOT_KNOWN or (unit and labels.is_unknown("age", "", unit)):
        return UNKNOWN
    if not (parts := _in_a_year(unit)):
        raise ValueError(
            f'"{unit}" is not a unit of age. Under "values" in an entry for the file, say which '
            "codes mean years, months, weeks, days, hours, minutes or unknown."
        )
    if (years := int(exact[1]) // parts) > _OLDEST:
        raise ValueError(f'the age "{text}" is not in years. Say what it means under "values".')
    return str(years)


def _code(text: str) -> str:
    if not text:
        raise ValueError(
            "the code is blank. If the cause is unknown, give the file an entry with "
            '`values: {code: {"": R99}}`.'
        )
    whole = _is_total(text) or re.fullmatch(r"AAA|A00 ?[-–] ?[YZ]\d\d", text.upper())
    return ALL_CAUSES if whole else text
