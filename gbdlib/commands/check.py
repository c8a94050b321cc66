"""Say what a parameter file's data covers and lacks, without running a chapter."""

from collections.abc import Iterator

from gbdlib.commands.project import find_project
from gbdlib.commands.units import check_unit
from gbdlib.errors import InputError
from gbdlib.execution.added_prose import AddedProse
from gbdlib.execution.chapters import lacking, plan, skipped, wanted
from gbdlib.files.already_read import AlreadyRead
from gbdlib.present.wording import listed, words
from gbdlib.study.building import build_study
from gbdlib.study.needs import NEEDS, unmet
from gbdlib.study.parameter_file import ParameterFile
from gbdlib.study.study import Study


def check(file: ParameterFile, earlier: AlreadyRead) -> Iterator[str]:
    """Lines to print. Data that is not downloaded yet is no error."""
    asked, chapters = file.values.chapters, find_project(file.path).chapters()
    AddedProse(file.values.prose, file.path.parent).check_names(chapters)
    yield from (f"Skipped {x.name}: {why}." for x, why in skipped(chapters[0].path.parent).items())
    chapters = wanted(asked, file.values.omit, chapters)
    absent = {}
    for key in file.input_keys():
        try:
            file.files(key)
        except InputError as error:
            absent[key] = str(error).partition("\n")[0]
    if "data" in absent:
        yield from absent.values()
        yield from ["", *_before_download(file), "", "What each chapter needs:"]
        advice = {name: need.advice(None) for name, need in NEEDS.items()}
        for chapter, why in lacking(chapters, advice).items():
            yield f"  {chapter.name}: {why or 'Any download will do.'}"
        return
    study = build_study(file, earlier)
    yield from _coverage(study)
    yield from (f"Note: {note}" for note in study.provenance.notes)
    advice = unmet(study)
    found = lacking(chapters, advice)
    yield from [
        "",
        f"Can run: {', '.join(x.name for x, why in found.items() if not why) or 'none'}",
    ]
    yield from ["", "Cannot run:"] * any(found.values())
    yield from (f"  {chapter.name}: {why}" for chapter, why in found.items() if why)
    running, _ = plan(asked and [x.name for x in chapters], [], chapters, advice)
    other = None if study.scale.adds_up else study.rate_label
    check_unit(file.values.per, other, (each.read() for each in running))


def _before_download(file: ParameterFile) -> list[str]:
    params = file.values
    if params.download:
        return params.download.strip().splitlines()
    measures = params.measures or ["incidence", "prevalence", "deaths", "dalys"]
    ticks = {
        "Estimate": "Risk factor" if params.risk else "Cause of death or injury",
        "Risk": params.risk,
        "Cause": params.cause or "the disease of this report",
        "Measure": ", ".join(words(each, capital=True) for each in measures),
        "Metric": "Number, Percent, Rate" if params.risk else "Number, Rate",
        "Location": "Global, the SDI groups, the GBD regions, all countries and territories",
        "Age": "All ages, Age-standardized, and <5, 5-9 and so on to 95+",
        "Sex": "Both, Male, Female",
        "Year": "every year" + (" from {} to {}".format(*params.years) if params.years else ""),
    }
    return [
        "For a full report, tick these in the GBD Results Tool",
        "(https://vizhub.healthdata.org/gbd-results/), and download with ids and names:",
        *(f"  {field:9} {value}" for field, value in ticks.items() if value),
    ]


def _coverage(study: Study) -> Iterator[str]:
    origin = f", GBD {study.round}" if study.round else ""
    yield f"{study.cause}, {study.period}{origin}: {study.people}"
    yield f"Followed by year and age: {listed(study.focus.values())}"
    for row in study.provenance.coverage.itertuples():
        total = row.supplied + row.calculated
        yield (
            f"  {words(row.measure, capital=True)}, {words(row.quantity)}: {row.locations:,} "
            f"locations, {row.years} years, {row.sexes}"
            + f" ({row.calculated / total:.0%} derived)"
            * bool(row.calculated)
        )
