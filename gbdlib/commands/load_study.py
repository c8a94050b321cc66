"""How a chapter gets its study: from the render that runs it, or by reading the inputs itself."""

import os
from pathlib import Path

from gbdlib.errors import InputError
from gbdlib.execution import handover
from gbdlib.present.settings import use
from gbdlib.study import parts
from gbdlib.study.study import Study


def load_study(params: str | Path) -> Study:
    """The study that a parameter file describes, validated and with its data read.

    Tables and figures shown afterwards follow its settings. Inside `gbdlib render` the downloads
    have been read already, and this returns at once.
    """
    path = Path(params)
    if handover.VARIABLE in os.environ and handover.received().parameter_file == path.resolve():
        study = parts.on_demand(handover.received().part)
    else:
        study = _from_inputs(path)
    use(study.simulated, lambda: study.params.figure_formats)
    return study


def _from_inputs(path: Path) -> Study:
    from gbdlib.commands.project import find_project
    from gbdlib.execution.chapters import plan
    from gbdlib.study.building import build_study
    from gbdlib.study.needs import unmet
    from gbdlib.study.parameter_file import read_parameters

    try:
        study = build_study(read_parameters(path))
        chapters = find_project(path).chapters()
        chapters, study.provenance.omitted = plan(study.params.chapters, chapters, unmet(study))
        study.provenance.chapters = [chapter.name for chapter in chapters]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return study
