"""IHME's ids and names for measures, sexes, metrics, ages and causes, as gbdlib's own labels."""

import re
from collections.abc import Collection
from functools import cache, lru_cache

from gbdlib.errors import suggestion
from gbdlib.files.identifiers import identifier
from gbdlib.readers import dated_ages
from gbdlib.reference import ages, chinese, locations
from gbdlib.reference.facts import read_facts
from gbdlib.reference.measures import MEASURE_IDS, METRIC_IDS, SEX_IDS, SEXES

# For each label, the headers that its id and its name go by.
HEADERS = {
    "measure": (["measure_id"], ["measure_name", "measure"]),
    "metric": (["metric_id"], ["metric_name", "metric"]),
    "sex": (["sex_id"], ["sex_name", "sex", "sex_label"]),
    "age": (["age_id", "age_group_id"], ["age_name", "age", "age_group_name", "age_group"]),
    "cause": (["cause_id"], ["cause_name", "cause", "cause_of_death_or_injury"]),
    "risk": (["rei_id"], ["rei_name", "rei", "risk", "risk_factor"]),
}
SYNONYMS = {label: [*names, *ids] for label, (ids, names) in HEADERS.items()} | {
    "location": ["location_name", "location", "location_name_sdi", "location_id"],
    "year": ["year", "year_id"],
    "val": ["val", "value"],
    "lower": ["lower", "lower_bound"],
    "upper": ["upper", "upper_bound"],
}
_MEASURE_PATTERNS = {
    "deaths": r"deaths?",
    "dalys": r"dalys?( disability adjusted life years)?|disability adjusted life years",
    "ylds": r"ylds?( years lived with disability)?|years lived with disability",
    "ylls": r"ylls?( years of life lost)?|years of life lost",
    "prevalence": r"prevalence|prevalent cases",
    "incidence": r"incidence|(new|incident) cases",
    "maternal_mortality_ratio": r"mmr( maternal mortality ratio)?|maternal mortality ratio mmr"
    r"|(maternal )?deaths per 100 000 live births",
    "sev": r"sevs?( summary exposure values?| per 100)?|summary exposure values?( sevs?)?",
    "hale": r"hale( healthy life expectancy)?|health(y| adjusted) life expectancy( hale)?",
}
_SEX_NAMES = {"males": "male", "females": "female", "both sexes": "both"}
_OR_VALUES = 'Or say what it means under "values", in an entry for the file.'
_UNKNOWN_IDS = {"sex": 4, "age": 283}
_UNKNOWN_WORDS = re.compile(
    r"|u|unk|n ?[adks]|nan|null|none|999|missing|ignorad[oa]|desconocid[oa]|inconnue?|unbekannt"
    r"|(age |sex )?(unknown|un(specified|stated|determined)|not (known|stated|specified|reported))"
    r"( age| sex)?|indetermina(te|d[oa])|(sin|no) especifica(r|d[oa])|不详|未知"
)


def is_unknown(label: str, id_text: str, name: str) -> bool:
    """Whether a register says that it does not know the `label`, if that is sex or age.

    >>> [is_unknown("age", "", name) for name in ("Not stated", "", "?", "999", "99")]
    [True, True, True, True, False]
    """
    if label not in _UNKNOWN_IDS:
        return False
    if (given := identifier(id_text)) is None:
        return bool(_UNKNOWN_WORDS.fullmatch(words(name)))
    return given == _UNKNOWN_IDS[label]


def measure(id_text: str, name: str) -> str:
    """Measures beyond the usual six, such as life expectancy, keep their name in snake case."""
    if known := MEASURE_IDS.get(identifier(id_text) or 0):
        return known
    said = _english("measure", id_text, name)
    matches = (key for key, pattern in _MEASURE_PATTERNS.items() if re.fullmatch(pattern, said))
    return next(matches, said.replace(" ", "_"))


def sex(id_text: str, name: str) -> str:
    said = words(chinese.english("sex", name))
    known = SEX_IDS.get(identifier(id_text) or 0) or _SEX_NAMES.get(said, said)
    if known not in SEXES:
        ids = ' IHME\'s ids go under "sex_id".' * name.isdigit()
        advice = suggestion("" if said == "other" else name, SEXES)  # which is not "both"
        raise ValueError(f'"{name or id_text}" is not a sex. {advice}{ids} {_OR_VALUES}')
    return known


def metric(id_text: str, name: str) -> str:
    known = METRIC_IDS.get(identifier(id_text) or 0)
    return known or _english("metric", id_text, name).replace(" ", "_")


@lru_cache(1024)
def age(id_text: str, name: str) -> str:
    """From the id where that is known. The name may be in Chinese, or turned into a date."""
    if known := ages.AGE_IDS.get(identifier(id_text) or 0):
        return known if known in (ages.STANDARDISED, ages.BIRTH) else ages.parse(known).label
    name = re.sub(r"^(\d{1,3})[.,]0+$", r"\1", dated_ages.undo(chinese.english("age", name)))
    if not name and id_text:
        raise ValueError(f"the age id {id_text} is unknown. Download with names as well as ids.")
    if re.fullmatch(r"age.?standardi[sz]ed", name.lower()):
        return ages.STANDARDISED
    try:
        return ages.BIRTH if name.lower() == "birth" else ages.parse(name).label
    except ValueError as error:
        raise ValueError(f"{error} {_OR_VALUES}") from None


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


@cache
def known_ids() -> dict[str, tuple[str, set[str]]]:
    """For each column of names, its column of ids and the ids that gbdlib names by itself."""
    known: dict[str, Collection[int]] = {
        "measure": MEASURE_IDS,
        "metric": METRIC_IDS,
        "sex": SEX_IDS,
        "age": ages.AGE_IDS,
        "location": locations.known(),
    }
    return {f"{label}_name": (f"{label}_id", set(map(str, ids))) for label, ids in known.items()}


def _english(label: str, id_text: str, name: str) -> str:
    said = words(chinese.english(label, name))
    if not said:
        problem = (
            f'"{id_text}" is unknown. Download with names as well as ids' if id_text else "is blank"
        )
        raise ValueError(f"the {label} {problem}.")
    if not said.isascii():
        raise ValueError(f'the {label} "{name}" is unknown. Download with ids, or in English.')
    return said


def words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text.lower()).strip()
