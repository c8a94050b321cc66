"""A study's few main figures, for the index of a batch."""

from gbdlib.present.numbers import estimate
from gbdlib.present.wording import words
from gbdlib.study.study import Study


def headlines(study: Study) -> list[dict[str, str]]:
    """For each measure, the last count and rate of the first focus, as they are printed."""
    found = []
    for place, name in list(study.focus.items())[:1]:
        query = f"location_id == {place} and year == {study.years[1]}"
        totals = {
            "count": study.counts("focus").query(query),
            "rate": study.rates("focus").query(query),
        }
        for measure in study.measures:
            figures = {
                quantity: estimate(row) + "†" * row["derived"]
                for quantity, rows in totals.items()
                for row in rows[rows["measure"] == measure].to_dict("records")
            }
            labels = {"measure": words(measure, capital=True), "rate_name": study.rate_name}
            labels["population"] = f"{name}, {study.people}, {study.years[1]}"
            found += [labels | figures] * bool(figures)
    return found
