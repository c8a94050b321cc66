"""Choose the locations that the text shows, and leave the rest to the annex or a CSV."""

from typing import TYPE_CHECKING

import pandas as pd

from gbdlib.present.wording import words

if TYPE_CHECKING:
    from gbdlib.study.study import Study

_FEW, _FEW_UNITS = 30, 60  # a country's states, such as the USA's 51, still fit a page


def shortlist(rows: pd.DataFrame, study: "Study") -> pd.DataFrame:
    """Of rows that `outline` has ordered, those for a table that reads at a glance.

    They are the focus by sex; and, for the headline sex, the regions and other groups, the places
    that `locations` names, and the countries if there are at most 30. In a study of states they
    are the country, and its units if there are at most 60. A label or section says where the sex
    is another.
    """
    ids, kind = rows["location_id"], rows["location_type"]
    in_focus = ids.isin(study.focus)
    compared, named = (
        ids.isin(study.select(rows, level, "all")["location_id"]) for level in ("places", "area")
    )
    of_units = compared.any() and not (kind[compared] == "country").any()
    small = compared if of_units else kind.isin(["country", "subnational"])
    few = ids[small].nunique() <= (_FEW_UNITS if of_units else _FEW)
    wanted = study.headline(rows[named | ((~small | few) & (kind != "super-region"))])
    rows = rows[in_focus | rows.index.isin(wanted.index)]
    sex, in_focus = ", " + rows["sex"].map(words).astype(str), in_focus[rows.index]
    by_sex = in_focus & (rows.groupby("location_id")["sex"].transform("nunique") > 1)
    other = ~by_sex & (rows["sex"] != study.sex)
    label = rows["label"].mask(by_sex | (other & in_focus), rows["label"] + sex)
    section = rows["section"].mask(other & ~in_focus, rows["section"] + sex)
    return rows.assign(label=label, section=section)
