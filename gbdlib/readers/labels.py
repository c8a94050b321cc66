"""IHME's ids and names for measures, sexes, metrics, ages and causes, as gbdlib's own labels."""

import re
from functools import cache, lru_cache

from gbdlib.errors import suggestion
from gbdlib.files.identifiers import identifier
from gbdlib.readers import dated_ages
from gbdlib.reference import ages, chinese
from gbdlib.reference.facts import read_facts

MEASURE_NAMES = {
    "incidence": "Incidence",
    "prevalence": "Prevalence",
    "deaths": "Deaths",
    "dalys": "DALYs",
    "ylls": "YLLs",
    "ylds": "YLDs",
}
SEXES = ("both", "male", "female")
MEASURE_IDS = {
    1: "deaths",
    2: "dalys",
    3: "ylds",
    4: "ylls",
    5: "prevalence",
    6: "incidence",
    44: "population",
}
SEX_IDS = {1: "male", 2: "female", 3: "both"}
METRIC_IDS = {1: "number", 2: "percent", 3: "rate"}

_MEASURE_PATTERNS = {
    "deaths": r"deaths?",
    "dalys": r"dalys?( disability adjusted life years)?|disability adjusted life years",
    "ylds": r"ylds?( years lived with disability)?|years lived with disability",
    "ylls": r"ylls?( years of life lost)?|years of life lost",
    "prevalence": r"prevalence|prevalent cases",
    "incidence": r"incidence|(new|incident) cases",
}
_PROPER_NOUNS = (
    "African", "Alzheimer", "Asperger", "Burkitt", "Chagas", "Crohn", "Down", "Ebola", "Guinea",
    "Hodgkin", "Klinefelter", "Parkinson", "Turner", "Zika",
)  # fmt: skip
_SEX_NAMES = {"males": "male", "females": "female", "both sexes": "both"}


def measure(id_text: str, name: str) -> str:
    """Measures beyond the usual six, such as life expectancy, keep their name in snake case."""
    if known := MEASURE_IDS.get(identifier(id_text) or 0):
        return known
    words = _english("measure", id_text, name)
    matches = (key for key, pattern in _MEASURE_PATTERNS.items() if re.fullmatch(pattern, words))
    return next(matches, words.replace(" ", "_"))


def sex(id_text: str, name: str) -> str:
    words = _words(chinese.english("sex", name))
    known = SEX_IDS.get(identifier(id_text) or 0) or _SEX_NAMES.get(words, words)
    if known not in SEXES:
        raise ValueError(f'"{name or id_text}" is not a sex. {suggestion(name, SEXES)}')
    return known


def metric(id_text: str, name: str) -> str:
    known = METRIC_IDS.get(identifier(id_text) or 0)
    return known or _english("metric", id_text, name).replace(" ", "_")


@lru_cache(1024)
def age(id_text: str, name: str) -> str:
    """As `ages.label`, for a cell: it may be in Chinese, or have been turned into a date."""
    if identifier(id_text) not in ages.AGE_IDS:
        name = re.sub(r"^(\d{1,3})[.,]0+$", r"\1", dated_ages.undo(chinese.english("age", name)))
    return ages.label(id_text, name)


def cause(given: int | None, name: str) -> str:
    """GBD's own spelling of a cause's name, where the file differs in case or is in Chinese."""
    by_id, by_name = _causes()
    if given in by_id and (not name or chinese.is_chinese(name)):
        return by_id[given]
    name = chinese.english("cause", name)
    return by_name.get(name.casefold().rstrip("."), name)


@cache
def _causes() -> tuple[dict[int, str], dict[str, str]]:
    by_id = read_facts("causes").set_index("cause_id")["cause"].to_dict()
    return by_id, {name.casefold(): name for name in by_id.values()}


def measure_and_metric(text: str) -> tuple[str, str]:
    """GBD Compare puts both in one cell.

    >>> measure_and_metric("DALYs per 100,000"), measure_and_metric("Percent of total deaths")
    (('dalys', 'rate'), ('deaths', 'percent'))
    """
    words = _words(text)
    if match := re.fullmatch(r"(.+?)(?: rate)? per 100 ?(?:000|k)", words):
        found = measure("", match[1]), "rate"
    elif match := re.fullmatch(r"percent of total (.+)", words):
        found = measure("", match[1]), "percent"
    else:
        found = measure("", words.removesuffix(" number")), "number"
    if found[0] not in MEASURE_IDS.values():
        raise ValueError(f'cannot tell the measure and metric of "{text}". Use the Results Tool.')
    return found


def mid_sentence(name: str) -> str:
    """A cause or risk as it stands in a sentence.

    >>> mid_sentence("Stroke"), mid_sentence("HIV/AIDS"), mid_sentence("Chagas disease")
    ('stroke', 'HIV/AIDS', 'Chagas disease')
    """
    keeps_capital = not name[1:2].islower() or name.startswith(_PROPER_NOUNS)
    return name if keeps_capital else name[0].lower() + name[1:]


def _english(label: str, id_text: str, name: str) -> str:
    words = _words(chinese.english(label, name))
    if not words:
        problem = (
            f'"{id_text}" is unknown. Download with names as well as ids' if id_text else "is blank"
        )
        raise ValueError(f"the {label} {problem}.")
    if not words.isascii():
        raise ValueError(f'the {label} "{name}" is unknown. Download with ids, or in English.')
    return words


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text.lower()).strip()
