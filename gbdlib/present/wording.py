"""Reader's words for the codes in a tidy frame."""

import contextlib
from collections.abc import Iterable

import pandas as pd
from IPython.display import Markdown

from gbdlib.present.markup.markdown import literal
from gbdlib.reference import ages, locations
from gbdlib.reference.measures import MEASURE_NAMES, SEXES

_WORDS = {
    "measure": MEASURE_NAMES
    | {"death_rate": "Death rate", "yll_rate": "YLL rate", "yld_rate": "YLD rate"}
    | {"daly_rate": "DALY rate"},
    "sex": {"both": "Both sexes", "male": "Males", "female": "Females"},
    "quantity": {
        "count": "Count",
        "rate": "Rate",
        "change": "Percentage change",
        "crude": "Crude rate",
        "standardised": "Age-standardised rate",
        "value": "Value",
        "standardised_value": "Age-standardised value",
    },
    "chapter": {"apc": "APC", "sdi": "SDI", "further": "Further measures"},
    "input": {
        "data": "Estimates",
        "indicators": "Indicators",
        "sdi": "SDI",
        "population": "Population",
        "future_population": "Future population",
        "standard": "Standard population",
        "outlines": "Outlines",
        "against": "Other source",
        "impairments totals": "Impairment totals",
        "impairments sequelae": "Sequelae of impairments",
    },
}
_SECTIONS = {
    "global": "Worldwide",
    "sdi": "SDI groups",
    "super-region": "Super-regions",
    "region": "Regions",
    "other": "Other groupings",
    "country": "Countries and territories",
    "subnational": "Subnational units",
}
_UNLISTED = "Other locations"


def words(code: str, capital: bool = False) -> str:
    """A measure's or sex's name as it stands in a sentence.

    >>> words("dalys"), words("both"), words("deaths", capital=True)
    ('DALYs', 'both sexes', 'Deaths')
    """
    text = next((names[code] for names in _WORDS.values() if code in names), code)
    if capital:
        return text[:1].upper() + text[1:]
    return text.lower() if text != code and text[1].islower() else text


def listed(items: Iterable[object]) -> str:
    """
    >>> listed(["deaths", "dalys", "incidence"]), listed(["Chad", "Iran, Islamic Republic"])
    ('deaths, DALYs and incidence', 'Chad and Iran, Islamic Republic')
    """
    *rest, last = [words(str(item)) for item in items] or ["none"]
    comma = "; " if any(", " in item or " and " in item for item in [*rest, last]) else ", "
    joint = "; and " if comma == "; " and len(rest) > 1 else " and "
    return f"{comma.join(rest)}{joint}{last}" if rest else last


def bullets(items: Iterable[str]) -> Markdown:
    """A bulleted list, for an inline expression that stands alone in its paragraph."""
    return Markdown("\n".join(f"- {literal(item)}" for item in items))


def labelled(rows: pd.DataFrame) -> pd.DataFrame:
    """For a figure: codes become words, and labels keep their natural order."""
    rows = rows.copy()
    for column, names in _WORDS.items():
        if column in rows:
            shown = rows[column].astype(str).map(lambda code, names=names: names.get(code, code))
            order = [*names.values()] if column == "sex" else []
            if isinstance(rows[column].dtype, pd.CategoricalDtype) and rows[column].cat.ordered:
                order = [names.get(code, code) for code in rows[column].cat.categories]
            present = list(shown.unique())
            order = [name for name in dict.fromkeys([*order, *present]) if name in present]
            rows[column] = pd.Categorical(shown, order)
    if "input" in rows:  # "accounting.relative_risks" and the like
        rows["input"] = rows["input"].map(lambda key: _key_in_words(str(key)))
    for column in {"location", "super_region"} & set(rows):
        rows[column] = pd.Categorical(rows[column], rows[column].dropna().unique())
    if "age" in rows and not {ages.STANDARDISED, ages.BIRTH} & set(rows["age"]):
        with contextlib.suppress(ValueError, AttributeError):  # an author's own ages
            rows["age"] = pd.Categorical(rows["age"], sorted(rows["age"].unique(), key=ages.parse))
    return rows


def _key_in_words(key: str) -> str:
    return words(key.partition(".")[2].replace(".", " ").replace("_", " ") or key, capital=True)


def outline(rows: pd.DataFrame) -> pd.DataFrame:
    """Sort from the widest location down, adding a `section` heading and a `label` for each row.

    The label adds a unit's country where there are several, as names are shared.
    """
    names = dict(zip(rows["location_id"], rows["location"].astype(str), strict=True))
    order = {each: index for index, each in enumerate(locations.in_order(names, names))}
    if "sex" in rows:
        rows = rows.sort_values("sex", key=lambda sexes: sexes.map(SEXES.index), kind="stable")
    rows = rows.sort_values("location_id", key=lambda ids: ids.map(order), kind="stable")
    kind = rows["location_id"].map(locations.level)
    country = rows["location_id"].map(lambda each: locations.ancestor_name(each, "country"))
    label = rows["location"].astype(str)
    several = country[country != ""].nunique() > 1
    label = label.where(
        (kind != "subnational") | (not several), label + " (" + country.astype(str) + ")"
    )
    # A place that GBD does not list may as well be a province as a group.
    section = kind.map(_SECTIONS).where(rows["location_id"].isin(locations.known()), _UNLISTED)
    return rows.assign(section=section, label=label).reset_index(drop=True)
