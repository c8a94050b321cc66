"""How a chapter gets its study: from the render that runs it, or by reading the inputs itself."""

import os
from pathlib import Path

from gbdlib.errors import InputError
from gbdlib.execution import handover
from gbdlib.present import settings
from gbdlib.study import parts
from gbdlib.study.parameter_file import ParameterFile, read_parameters
from gbdlib.study.study import Study


def load_study(params: str | Path) -> Study:
    """The study that a parameter file describes, validated and with its data read.

    Tables and figures shown afterwards follow its settings. Inside `gbdlib render` the downloads
    have been read already, and this returns at once. Under stock papermill, an injected `cause`
    or any other key of a parameter file is followed.
    """
    path = Path(params)
    try:
        if handover.VARIABLE not in os.environ:
            from gbdlib.commands.injected import parameters_for

            study = _from_inputs(parameters_for(path))
        elif (given := handover.received()).parameter_file == path.resolve():
            study = parts.on_demand(given.part)
        else:
            return _another(path, given)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    settings.use(study.simulated, lambda: study.params.figure_formats)
    settings.current.measures = lambda: study.measures
    return study


def _another(path: Path, given: handover.Handover) -> Study:
    """A second study, which the manifest must list."""
    from IPython.core.getipython import get_ipython

    from gbdlib.commands.stored_study import inputs_of

    named = get_ipython().user_ns.get("params")  # type: ignore[union-attr]
    if not given.used and isinstance(named, str | Path) and Path(named) == path:
        raise InputError(
            f"this report is for {given.parameter_file.name}. Set `params` alone in a cell that is "
            'tagged "parameters", and call load_study in a later one.'
        )
    study = _from_inputs(read_parameters(path))
    record = {"inputs": inputs_of(study), "citations": study.provenance.citations}
    given.others.append({"file": path.name, **record})
    settings.current.simulated |= study.simulated
    return study


def _from_inputs(file: ParameterFile) -> Study:
    from gbdlib.commands.project import find_project
    from gbdlib.execution.chapters import plan
    from gbdlib.study.building import build_study
    from gbdlib.study.needs import unmet

    study, params, every = build_study(file), file.values, find_project(file.path).chapters()
    chapters, study.provenance.omitted = plan(params.chapters, params.omit, every, unmet(study))
    study.provenance.chapters = [chapter.name for chapter in chapters]
    return study
