"""Find the reports that a heap of downloads can give."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from gbdlib.commands.heap import Companions, Say, other_files, readable_results, sorted_by_kind
from gbdlib.errors import InputError
from gbdlib.files.unpacking import tables_in
from gbdlib.reference.measures import BURDEN
from gbdlib.reference.rounds import round_in
from gbdlib.study.selection import risk_of


def discover(downloads: Sequence[Path], say: Say, base: Path = Path()) -> list[dict[str, Any]]:
    """The values of each parameter file, which will be in `base`. Files of different GBD rounds
    are never read together. Each file that is not used is named, with the reason."""
    other_files(downloads, say)
    kinds = sorted_by_kind(downloads, base, say)
    rounds: dict[int | None, list[Path]] = defaultdict(list)
    for path in kinds["results"]:
        with tables_in(path) as (citation, tables):
            rounds[round_in([citation, *tables, path.parent.name])].append(path)
    companions, found, any_read = Companions(kinds, say), [], False
    for gbd_round, every in rounds.items():
        paths, rows = readable_results(every, say)
        if not paths:
            continue
        rows, any_read = rows[rows["measure"].isin(list(BURDEN))], True
        if not (subjects := list(_subjects(rows))):
            for path in paths:
                say(f"not used: {path.name}: it has no cause and measure to report.")
            continue
        shared = {"round": gbd_round, "data": paths, **companions.choose(gbd_round, rows)}
        found += [each | {key: x for key, x in shared.items() if x} for each in subjects]
    if not any_read:
        raise InputError("--from: none of the files is a download of results that can be read.")
    if not found:
        raise InputError(f"--from: the downloads have no cause with {', '.join(BURDEN)}.")
    companions.account()
    return found


def _subjects(rows: Any) -> Iterator[dict[str, str]]:
    """A cause with no total burden has a report for each of its risks."""
    pairs = rows[["cause"]].assign(risk=risk_of(rows)).drop_duplicates()
    for cause, risks in pairs.astype(object).groupby("cause")["risk"]:
        if risks.isna().any():
            yield {"cause": cause}
        else:
            yield from ({"cause": cause, "risk": risk} for risk in sorted(risks))
