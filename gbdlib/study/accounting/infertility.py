"""Infertility's part of an account: from survey answers, through eight fits, to cases."""

import numpy as np
import pandas as pd

from gbdlib.burden import couples, surveys
from gbdlib.burden.draws import summarise
from gbdlib.burden.frames import Draws, labels_of
from gbdlib.errors import InputError, suggestion
from gbdlib.estimation.disease import single_parameter
from gbdlib.readers.own_tables import Layout
from gbdlib.reference import ages
from gbdlib.reference.causes import mid_sentence
from gbdlib.study.accounting.cells import KEYS, Cells
from gbdlib.study.accounting.files import VALUE
from gbdlib.study.accounting.ledger import Ledger
from gbdlib.study.own_parameters import Infertility

INFERTILITY = "Infertility"
_FERTILE = ages.Ages(*couples.FERTILE)
_ANSWERS = " ".join(f"{name}?" for name in surveys.ANSWERS[1:])
NAMES = (*couples.CAUSES, *surveys.TYPES)
LAYOUTS = {
    "infertility.survey": Layout("location year age", f"{surveys.ANSWERS[0]} {_ANSWERS} weight?"),
    "infertility.studies": Layout("location year type", " ".join(surveys.FACTORS)),
    "infertility.causes": Layout("cause location? year? age?", "", VALUE),
}


def tree(tables: dict[str, pd.DataFrame]) -> dict[str, str]:
    if "infertility.survey" not in tables:
        return {}
    given = tables.get("infertility.causes", pd.DataFrame({"cause": []}))
    for cause in set(given["cause"]) - set(couples.CAUSES):
        problem = f"not a cause of infertility. {suggestion(cause, couples.CAUSES)}"
        Draws.of_labels(given).refuse((given["cause"] == cause).to_numpy(), problem)
    return {_name(cause): INFERTILITY for cause in [*given["cause"].unique(), couples.OTHER]}


def extent(population: pd.DataFrame) -> pd.DataFrame:
    """With nothing else in the account, it covers the population's locations and years."""
    places = population[KEYS[:3]].drop_duplicates().astype({"location": str})
    bands = [band.label for band in ages.FIVE_YEAR_GROUPS if _FERTILE.holds(band)]
    cells = pd.MultiIndex.from_product([["male", "female"], bands], names=KEYS[3:])
    rows = places.merge(cells.to_frame(index=False), how="cross")
    return rows.set_axis(["infertility"] * len(rows))


def cases(ledger: Ledger, settings: Infertility) -> pd.DataFrame:
    """Draws of the cases by cause and sequela."""
    draws, cells = _fits(ledger, settings), ledger.cells
    causes = ledger.tables.get("infertility.causes")
    if causes is not None:
        causes = _by_age(ledger.drawn("infertility.causes", "beta"), cells)
    people = couples.infertility(draws, cells.people, causes)
    return people.assign(cause=people["cause"].map(_name))


def _fits(ledger: Ledger, settings: Infertility) -> pd.DataFrame:
    """Draws of the eight parameters. Their data and summaries go on record."""
    cells, files = ledger.cells, ledger.files
    studies = surveys.infertility_by_sex(ledger.tables["infertility.studies"])
    answers = _from_survey(ledger.tables["infertility.survey"], settings)
    counted = pd.concat([answers, studies.assign(age=_FERTILE.label)])
    fits, bands = {}, [group.label for group in cells.groups if _FERTILE.holds(group)]
    for name in couples.PARAMETERS:
        data = counted[counted["parameter"] == name].drop(columns="parameter")
        title = f"Infertility, {name.replace('_', ' ')}"
        with files.modelling.step(title):
            if data.empty:
                raise InputError("there are no data for this fit.")
            fits[name] = single_parameter(
                data.assign(sex="female"),  # the answers of women stand for their couples
                bands if data["age"].nunique() > 1 else [_FERTILE.label],
                locations=list(cells.names),
                years=cells.years,
                parents=files.parents,
                **files.randomness(title),
            )
        files.modelling.add_coverage(title, data)
        compared = fits[name].agreement.assign(measure=name)
        files.modelling.add("disease_agreement", compared, cause=INFERTILITY)
        checked = fits[name].validation.assign(model=title)
        files.modelling.add_validation("Single-parameter model", "", checked, "untransformed")
    draws, data = (
        pd.concat(getattr(fit, part).assign(parameter=name) for name, fit in fits.items())
        .drop(columns=["measure", "sex"], errors="ignore")
        .reset_index(drop=True)
        for part in ("draws", "fitted")
    )
    draws = _by_age(draws, cells)
    draws["location"] = draws["location_id"].map(cells.names)
    ledger.accounts.infertility = {"data": data, "fits": summarise(draws)}
    for key in ("survey", "studies"):
        files.uncertainty[f"accounting.infertility.{key}"] = "Draws from the fits"
    return draws


def _by_age(draws: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    """A row for each age group that a row holds."""
    spread = cells.spread(draws, "infertility")
    return spread[spread["sex"] == cells.sexes[0]].drop(columns="sex")


def _name(cause: str) -> str:
    return f"{INFERTILITY} due to {mid_sentence(cause)}"


def _from_survey(answers: pd.DataFrame, settings: Infertility) -> pd.DataFrame:
    rows = Draws.of_labels(answers[labels_of(answers).columns[:4]])
    start, end = rows.spans()
    rows.refuse((start < _FERTILE.start) | (end > _FERTILE.end), "the age is outside 15-49.")
    single = end - start == 1
    bands = [f"{age:.0f}-{age + 4:.0f}" for age in start // 5 * 5]
    answers = answers.assign(age=np.where(single, bands, answers["age"]))
    answers = answers.reindex(columns=list(dict.fromkeys([*answers, *surveys.ANSWERS])))
    by = ["location_id", "location", "year", "age"]
    return surveys.infertility_survey(answers, by, among=settings.among)
