"""`gbdlib upgrade`, and the line in which `render` suggests it."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from gbdlib.commands import project
from gbdlib.commands.upgrade.shipped import edition, shipped
from gbdlib.commands.upgrade.stamp import read_stamp
from gbdlib.commands.upgrade.survey import survey
from gbdlib.errors import InputError, first_few

if TYPE_CHECKING:
    from gbdlib.commands.upgrade.plan import Step


def upgrade(folder: Path, dry_run: bool, say: Callable[[str], None]) -> None:
    """Everything is decided before anything is written."""
    from gbdlib.commands.upgrade.plan import plan
    from gbdlib.commands.upgrade.writing import aside_path, carry_out

    if not ((folder / "_quarto.yml").is_file() and (folder / "chapters").is_dir()):
        raise InputError(
            f"{folder} is not a study: it needs _quarto.yml and chapters/. "
            "Name the folder that gbdlib init made."
        )
    if _is_ours(folder):
        raise InputError(f"{folder} holds gbdlib's own chapters. Name a study's folder.")
    files, stamp = shipped(), read_stamp(folder)
    if stamp.is_later():
        raise InputError(
            f"{folder} has the chapters of gbdlib {stamp.gbdlib}. Update gbdlib first."
        )
    steps = plan(folder, survey(folder, stamp, files), files)

    def tell(step: "Step") -> None:
        if line := _outcome(step):
            say(line)
        if step.aside:
            copy = aside_path(folder, step).relative_to(folder).as_posix()
            say(f"set aside the new version of {step.path} as {copy}: {step.aside}")

    if dry_run:
        for step in steps:
            tell(step)
    else:
        carry_out(folder, steps, edition(files), tell)
    if not any(step.aside or _outcome(step) for step in steps):
        older = [step.path for step in steps if step.pair.aside and step.pair.yours]
        but = f", but for what was set aside before: {first_few(older)}" if older else ""
        say(f"The study is up to date{but}.")
    elif dry_run:
        say("That was a dry run: nothing was written.")
    elif any(step.aside for step in steps):
        say("Your versions stay in use. Take what you want of those set aside, then delete them.")


def _outcome(step: "Step") -> str:
    pair = step.pair
    moved = f", which was {pair.yours.path}" if pair.yours and pair.yours.path != step.path else ""
    if step.content is not None:
        verb = "merged" if pair.edited else "replaced" if pair.yours else "added"
        return f"{verb} {step.path}{moved}"
    if step.remove:
        return f"removed {step.path}, which gbdlib no longer ships"
    if pair.retired:
        return f"kept {step.path} as your own: gbdlib no longer ships it"
    if pair.base and pair.ours and not pair.yours and not pair.ours.matches(pair.base):
        return f"left out {step.path}, which you deleted"
    return f"renumbered {step.path}{moved}" if moved else ""


def notice(root: Path) -> str:
    """One line if an upgrade has anything new for the study, and otherwise ""."""
    try:
        if _is_ours(root) or not (root / "_quarto.yml").is_file():
            return ""
        files, stamp = shipped(), read_stamp(root)
        if stamp.edition == edition(files) or stamp.is_later():
            return ""
        pairs = [pair for pair in survey(root, stamp, files) if pair.key != ".gitignore"]
        if not any(pair.changed or pair.renumbered or pair.retired for pair in pairs):
            return ""
        place = "" if root.resolve() == Path.cwd() else f' "{root}"'
    except Exception:  # advice must never stop a report
        return ""
    return f"gbdlib has newer chapters or theme files. To get them, run: gbdlib upgrade{place}"


def _is_ours(root: Path) -> bool:
    """A checkout counts even when the gbdlib that runs was installed elsewhere."""
    checkout = (root / "gbdlib" / "__init__.py").is_file() and (root / "pyproject.toml").is_file()
    return checkout or root.resolve() == project.template().resolve()
