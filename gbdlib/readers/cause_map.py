"""The columns of a map from ICD codes to causes: a team's own, or IHME's as published."""

import pandas as pd

from gbdlib.errors import InputError
from gbdlib.readers.own_tables import Layout

# Only IHME's map for non-fatal estimates has this column.
_NON_FATAL = "icd10_used_in_hospital_claims_analyses"
CAUSE_MAP = Layout(f"code? cause icd10? icd9? icd_10? icd_9? {_NON_FATAL}?")


def map_of_deaths(rows: pd.DataFrame) -> pd.DataFrame:
    """`cause` with `code`, or else with `icd10` and `icd9`."""
    if "code" in rows:
        return rows[["code", "cause"]]
    name = str(rows.index[0]).rpartition(", row")[0]
    if _NON_FATAL in rows:
        raise InputError(
            f"{name}: this is IHME's map for non-fatal causes, which gives some codes to several "
            "causes and marks none as garbage. Use its map for causes of death."
        )
    rows = rows.rename(columns={x: x.replace("_", "") for x in ("icd_10", "icd_9")})
    if not rows.columns.is_unique or not {"icd10", "icd9"} & set(rows):
        raise InputError(
            f'{name}: needs its codes in one column "code", or in "ICD10" and "ICD9". For another '
            "header, give the file an entry with `columns: {code: ...}`."
        )
    return rows
