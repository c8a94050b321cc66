"""A team's own files with believable rates, and their accounting."""

from itertools import product

import numpy as np
import pandas as pd

from gbdlib.files.already_read import AlreadyRead
from gbdlib.reference.ages import parse
from gbdlib.study.inputs import read_inputs
from gbdlib.study.parameter_file import read_parameters
from tests.support import write_params

GROUPS = ["<5", *(f"{age}-{age + 4}" for age in range(5, 80, 5)), "80+"]
KEYS = ["location", "year", "sex", "age"]


def cells(places=("Chile",), years=(2020,), sexes=("female",), ages=GROUPS, people=1e5):
    """`val` is the deaths expected from all causes, which give a life expectancy near 77."""
    rows = pd.DataFrame(product(places, years, sexes, ages), columns=KEYS)
    start = np.array([parse(age).start for age in rows["age"]])
    return rows.assign(population=people, val=people * (3e-4 + 4e-5 * np.exp(0.1 * start)))


def parameters(folder, rows, settings=None, population=None, **params):
    """`rows` has the deaths and the population, unless the parameters name records instead."""
    population = rows.drop_duplicates(KEYS) if population is None else population
    population[[*KEYS, "population"]].to_csv(folder / "population.csv", index=False)
    settings = dict(settings or {})
    if "estimation" not in params:
        deaths = rows.drop(columns="population").assign(cause=rows.get("cause", "Flu"))
        deaths.to_csv(folder / "deaths.csv", index=False)
        settings["deaths"] = "deaths.csv"
    given = {"data": None, "population": "population.csv", "accounting": settings}
    return read_parameters(write_params(folder, **given | params))


def inputs_of(*arguments, **params):
    return read_inputs(parameters(*arguments, **params), AlreadyRead())


def result(inputs, measure="deaths", metric="number", age="All ages", **labels):
    rows = inputs.download.frame
    for name, value in {"measure": measure, "metric": metric, "age": age, **labels}.items():
        rows = rows[rows[name] == value]
    return rows
