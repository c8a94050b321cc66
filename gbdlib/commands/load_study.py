"""How a chapter gets its study: from the pipeline's snapshot, or by reading the inputs itself."""

from pathlib import Path

from gbdlib.errors import InputError
from gbdlib.execution.handover import open_study
from gbdlib.present.settings import use
from gbdlib.study.study import Study


def load_study(params: str | Path) -> Study:
    """The study that a parameter file describes, validated and with its data read.

    Tables and figures shown afterwards follow its settings. Inside `gbdlib render` the downloads
    have been read already, and this returns at once.
    """
    path = Path(params)
    study = open_study(path) or _from_inputs(path)
    use(study.simulated, lambda: study.params.figure_formats)
    return study


def _from_inputs(path: Path) -> Study:
    from gbdlib.commands.project import find_project
    from gbdlib.execution.chapters import plan
    from gbdlib.study.building import prepare
    from gbdlib.study.needs import unmet
    from gbdlib.study.parameter_file import read_parameters

    try:
        study = prepare(read_parameters(path))
        chapters = find_project(path).chapters()
        chapters, study.provenance.omitted = plan(study.params.chapters, chapters, unmet(study))
        study.provenance.chapters = [chapter.name for chapter in chapters]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return study
