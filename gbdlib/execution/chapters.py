"""Which chapters a report has."""

from collections.abc import Mapping, Sequence

from gbdlib.commands.project import Chapter
from gbdlib.errors import InputError, suggestion


def lacking(
    asked: Sequence[str] | None, chapters: Sequence[Chapter], unmet: Mapping[str, str]
) -> dict[Chapter, str]:
    """What each chapter that was asked for lacks. `unmet` has that for every need, or ""."""
    names = [chapter.name for chapter in chapters]
    for name in asked or []:
        if name not in names:
            raise InputError(f'chapters: there is no chapter "{name}". {suggestion(name, names)}')
    found = {}
    for chapter in (each for each in chapters if not asked or each.name in asked):
        needs = chapter.needs()
        for need in set(needs) - set(unmet):
            advice = suggestion(need, unmet)
            raise InputError(f'{chapter.path.name}: unknown need "{need}". {advice}')
        found[chapter] = " ".join(filter(None, (unmet[need] for need in needs)))
    return found


def plan(
    asked: Sequence[str] | None, chapters: Sequence[Chapter], unmet: Mapping[str, str]
) -> tuple[list[Chapter], dict[str, str]]:
    """The chapters to run, and why each other one cannot. One that was asked for must run."""
    found = lacking(asked, chapters, unmet)
    omitted = {chapter.name: why for chapter, why in found.items() if why}
    for name, why in omitted.items() if asked else []:
        raise InputError(f'chapters: "{name}" cannot run. {why}')
    if len(omitted) == len(found):
        raise InputError(f"no chapter can run. {' '.join(omitted.values())}")
    return [chapter for chapter, why in found.items() if not why], omitted
