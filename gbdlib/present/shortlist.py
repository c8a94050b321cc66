"""Choose the locations that the text shows, and leave the rest to the annex or a CSV."""

from typing import TYPE_CHECKING

import pandas as pd

from gbdlib.present.wording import words

if TYPE_CHECKING:
    from gbdlib.study.study import Study

_FEW = 30


def shortlist(rows: pd.DataFrame, study: "Study") -> pd.DataFrame:
    """Of rows that `outline` has ordered, those for a table that reads at a glance.

    They are the focus by sex; and, for the headline sex, the SDI groups and regions, and the
    countries if there are at most 30. A label or section says where the sex is another.
    """
    in_focus = rows["location_id"].isin(study.focus)
    small = rows["location_type"].isin(["country", "subnational"])
    few = rows.loc[small, "location_id"].nunique() <= _FEW
    wanted = study.headline(rows[(~small | few) & (rows["location_type"] != "super-region")])
    rows = rows[in_focus | rows.index.isin(wanted.index)]
    sex, in_focus = ", " + rows["sex"].map(words).astype(str), in_focus[rows.index]
    by_sex = in_focus & (rows.groupby("location_id")["sex"].transform("nunique") > 1)
    other = ~by_sex & (rows["sex"] != study.sex)
    label = rows["label"].mask(by_sex | (other & in_focus), rows["label"] + sex)
    section = rows["section"].mask(other & ~in_focus, rows["section"] + sex)
    return rows.assign(label=label, section=section)
