"""Decide what becomes of each file. Nothing here writes."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from gbdlib.commands.project import parameter_files_in
from gbdlib.commands.upgrade import notebooks
from gbdlib.commands.upgrade.meaning import labels, leads, references
from gbdlib.commands.upgrade.merging import (
    UnsafeError,
    merge_lines,
    merge_notebook,
    merge_references,
)
from gbdlib.commands.upgrade.survey import Pair
from gbdlib.execution.text_cells import Cell


@dataclass
class Step:
    pair: Pair
    path: str  # in the study, afterwards
    ours: bytes  # with the study's `params`
    content: bytes | None = None  # to write at the path
    aside: str = ""  # why ours is set aside
    remove: bool = False

    @property
    def result(self) -> bytes:
        if self.content is not None:
            return self.content
        return b"" if self.remove else self.pair.content

    def hold_back(self, reason: str) -> None:
        self.content, self.aside, self.remove = None, reason * bool(self.pair.ours), False


def plan(root: Path, pairs: list[Pair], files: Mapping[str, bytes]) -> list[Step]:
    """In the order for writing: a file comes before those that need it."""
    usual = _usual_params(root, pairs)
    steps = [_step(root, pair, files, usual) for pair in pairs]
    chapters = [step for step in steps if step.pair.key.endswith(".ipynb")]
    while _hold_back_a_misfit(chapters):
        pass
    _keep_typst_together([step for step in steps if step.path.endswith(".typ")])
    citing = b"".join(step.content or b"" for step in chapters).decode()
    for step in steps:
        if step.path.endswith(".bib") and _is_inside(root, step.path):
            _update_references(step, citing)
        elif step.remove and step not in chapters:
            name = PurePosixPath(step.path).name.encode()
            step.remove = not any(name in other.result for other in steps)
    return sorted(steps, key=lambda x: (x.remove, "/" not in x.path, x.path.endswith(".ipynb")))


def _step(root: Path, pair: Pair, files: Mapping[str, bytes], usual: str | None) -> Step:
    named = pair.yours or pair.ours or pair.base
    path = named.path if named else pair.key
    step = Step(pair, path, files[pair.ours.path] if pair.ours else b"")
    if pair.key.endswith(".ipynb") and (notebook := notebooks.read(step.ours)):
        yours = notebooks.read(pair.content)
        step.ours = notebooks.written(notebook, (yours and notebooks.default(yours)) or usual)
    if not _is_inside(root, path):
        step.aside = "yours is a link, which other studies may share" * pair.changed
        return step
    if pair.ours and pair.renumbered:
        step.path = pair.ours.path
    if pair.retired:
        step.remove = not pair.edited and pair.yours == pair.base
    elif pair.changed and not (path.endswith(".bib") and pair.base):
        try:
            step.content = _updated(pair, step.ours)
        except UnsafeError as reason:
            step.aside = str(reason)
    return step


def _updated(pair: Pair, ours: bytes) -> bytes:
    if not pair.yours:
        return ours
    if not pair.base:
        raise UnsafeError("you have your own of that name")
    if pair.key.endswith(".ipynb"):
        return merge_notebook(pair.base, pair.content, ours)
    return merge_lines(pair.base, pair.content, ours) if pair.edited else ours


def _update_references(step: Step, citing: str) -> None:
    """Even if ours is unchanged: a new chapter may cite an entry that the author deleted."""
    pair = step.pair
    if not (pair.base and pair.yours and pair.ours and (pair.changed or citing)):
        return
    try:
        merged, both = merge_references(pair.base, pair.content, step.ours, citing)
    except UnsafeError as reason:
        step.aside = str(reason) * pair.changed
        return
    step.content = merged if pair.changed or merged != pair.content else None
    step.aside = f"your entry for {', '.join(both)} stands" if both else ""


def _is_inside(root: Path, path: str) -> bool:
    return not (root / path).is_symlink() and (root / path).resolve().is_relative_to(root.resolve())


def _usual_params(root: Path, pairs: list[Pair]) -> str | None:
    """The default for a new chapter: that of most of the others."""
    found = (notebooks.read(pair.content) for pair in pairs if pair.key.endswith(".ipynb"))
    defaults = Counter(filter(None, (notebooks.default(each) for each in found if each)))
    files = [f'"../params/{path.name}"' for path in parameter_files_in(root / "params")]
    return next(iter([default for default, _ in defaults.most_common()] + files), None)


def _hold_back_a_misfit(chapters: list[Step]) -> bool:
    """A new chapter must fit what the others have that is not ours: their labels and references."""
    after = [labels(_cells(step.result)) for step in chapters]
    everywhere = sum(after, Counter[str]())
    for other, defined in zip(chapters, after, strict=True):
        if (yours := _cells(other.result)) == (ours := _cells(other.ours)):
            continue
        own = set(defined) - set(labels(ours))
        broken = {x for x in references(yours) if not leads(x, everywhere)} - {*references(ours)}
        for step, now in zip(chapters, after, strict=True):
            if step is other or (step.content is None and not step.remove) or not (own or broken):
                continue
            before = labels(_cells(step.pair.content))
            if twice := own & (set(now) - set(before)):
                step.hold_back(f"{other.path} also defines {min(twice)}")
                return True
            if lost := [reference for reference in broken if leads(reference, before)]:
                step.hold_back(f"{other.path} refers to @{min(lost)}, which the new one lacks")
                return True
    return False


def _cells(content: bytes) -> list[Cell]:
    """A chapter in text counts as one cell of prose."""
    if notebook := notebooks.read(content):
        return notebook["cells"]
    return [{"cell_type": "markdown", "source": content.decode(errors="replace")}]


def _keep_typst_together(steps: list[Step]) -> None:
    """One calls the other, so an old one beside a new one may not compile."""
    behind = [x for x in steps if x.aside or (x.pair.aside and x.content is None)]
    for step in steps if behind else []:
        if step.content is not None and step.pair.yours:
            step.hold_back(f"it goes with {behind[0].path}")
