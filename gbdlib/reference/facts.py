"""The facts of reference that ship with gbdlib. tables/README.md gives the source of each."""

from pathlib import Path

import pandas as pd


def read_facts(name: str) -> pd.DataFrame:
    path = Path(__file__).parent / "tables" / f"{name}.csv"
    return pd.read_csv(path, keep_default_na=False, na_values=[""])
