import pickle

import pandas as pd
import pytest

from gbdlib import InputError
from gbdlib.commands import stored_study
from gbdlib.document.manifest import without_local_paths
from gbdlib.files.already_read import AlreadyRead
from gbdlib.files.entries import entry_of
from gbdlib.readers.own_tables import Layout, read_table
from gbdlib.readers.results import read_download
from gbdlib.study.inputs import read_inputs
from gbdlib.study.parameter_file import read_parameters
from tests.support import SHARED, download, needs_shared, study_of

TRIMMED = "Opioids\nLand;SEXO;Year;Mean\nPeru;1;2017;4,5\nPeru;2.0;2017;2,5\n"
CONSTANTS = "constants: {measure: deaths, cause: Gout, age: All ages, metric: rate}"
ENTRY = (
    "data: {file: a.csv, columns: {val: Mean, Location: Land, sex: SEXO}, "
    f"{CONSTANTS}, values: {{sex: {{1: male, '2': female}}}}}}"
)
FULL = """measure,location_id,location_name,sex,age,cause_id,cause_name,metric,year,val,group
Deaths,123,Peru,Both,All ages,494,Stroke,Rate,2017,4,NCD
Deaths,98,Chile,Both,All ages,494,Stroke,Rate,2017,5,NCD
"""


def parameters(folder, text, table=TRIMMED, settings=()):
    (folder / "a.csv").write_text(table, "utf-8")
    (folder / "p.yml").write_text(text, "utf-8")
    return read_parameters(folder / "p.yml", settings)


def read(folder, text, table=TRIMMED):
    return read_download(parameters(folder, text, table).files("data"))


def cells(reading, *names):
    return reading.frame[list(names)].to_numpy().tolist()


def test_columns_constants_and_values(tmp_path):
    reading = read(tmp_path, ENTRY)
    assert cells(reading, "location", "sex", "cause", "metric", "val") == [
        ["Peru", "male", "Gout", "rate", 4.5],
        ["Peru", "female", "Gout", "rate", 2.5],
    ]
    for words in ('val from the column "Mean"', 'cause as "Gout"', 'in sex, "1" as "male"'):
        assert words in reading.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Mean", "Avg", 'column "Avg", which the file lacks. It has Land, SEXO, Year, Mean'),
        ("metric: rate", "metric: rate, year: 2000", 'gives year, but the file has .* "Year"'),
        ("values: {sex", "values: {gender", '"values" names the column "gender"'),
        ("columns", "colums", 'unknown key "data.colums". Did you mean "columns"'),
        ("file: a.csv, ", "", 'the key "data.file" is required'),
        ("Gout", "FILL IN", 'replace "FILL IN" for cause'),
        ("values:", "keep: {Land: Pero}, values:", 'no row has .* Did you mean "Peru"'),
    ],
)
def test_an_entry_that_does_not_fit(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, ENTRY.replace(old, new))


def test_an_entry_wins_over_the_ids_and_names_that_a_reader_prefers(tmp_path):
    text = "data: {file: a.csv, columns: {cause: group}, values: {location: {Chile: Kenya}}}"
    assert cells(read(tmp_path, text, FULL), "location", "cause") == [
        ["Peru", "NCD"],
        ["Kenya", "NCD"],
    ]
    with pytest.raises(InputError, match='has the column "cause_name"'):
        read(tmp_path, "data: {file: a.csv, constants: {cause: Gout}}", FULL)


def test_codes_are_text_as_written(tmp_path):
    table = "location,code,n\nNO,010,1\nno,8,2\nNO,-8,3\n"
    text = """data:
      file: a.csv
      values: {location: {NO: Norway, no: Chad}, code: {010: ten, 8: eight, -8: less}}"""
    paths = parameters(tmp_path, text, table).files("data")
    assert cells(read_table(paths, Layout("location code", "n")), "location", "code") == [
        ["Norway", "ten"],
        ["Chad", "eight"],
        ["Norway", "less"],
    ]
    extra = parameters(tmp_path, "data: a\nextra: {x: {file: a, values: [1]}}").values.extra
    assert extra.x["values"] == [1]


@pytest.mark.parametrize("kept", ["2", "female"])
def test_rows_are_kept_by_their_code_or_its_meaning(tmp_path, kept):
    reading = read(tmp_path, ENTRY.replace("values:", f"keep: {{sex: {kept}}}, values:"))
    assert cells(reading, "sex", "val") == [["female", 2.5]]


def test_one_file_under_two_entries_beside_a_folder_that_holds_it(tmp_path):
    (tmp_path / "b.csv").write_text(FULL)
    rest = "cause: Gout, age: All ages, metric: rate, sex: both"
    text = f"""data:
      - .
      - {{file: a.csv, columns: {{val: died}}, constants: {{measure: deaths, {rest}}}}}
      - {{file: "a.*", columns: {{val: ill}}, constants: {{measure: prevalence, {rest}}}}}"""
    reading = read(tmp_path, text, "location,year,died,ill\nPeru,2017,1,20\n")
    assert cells(reading, "measure", "val")[2:] == [["deaths", 1], ["prevalence", 20]]


def test_an_entry_is_in_every_key_and_in_the_manifest(tmp_path):
    earlier, found, keys = AlreadyRead(), [], set()
    for cause in ("Gout", "Acne"):
        file = parameters(tmp_path, ENTRY.replace("Gout", cause))
        inputs = read_inputs(file, earlier)
        found.append(inputs.download.frame["cause"][0])
        keys.add((stored_study._key(file), repr(inputs.sources), repr(file.values)))
    assert found == ["Gout", "Acne"] and all(a != b for a, b in zip(*keys, strict=True))
    file = parameters(tmp_path, ENTRY.replace("a.csv", f"'{tmp_path / 'a.csv'}'"))
    (given,) = without_local_paths(file.values.model_dump(mode="json"))["data"]
    assert (given["file"], given["columns"]["val"]) == ("a.csv", "Mean")
    assert entry_of(pickle.loads(pickle.dumps(file.values)).data[0]).columns["sex"] == "SEXO"


def test_an_entry_takes_nothing_from_the_default_for_another_file(tmp_path):
    (tmp_path / "_defaults.yml").write_text("sdi: {file: b.csv, constants: {year: 2000}}")
    file = parameters(tmp_path, "data: a.csv\nsdi: {file: a.csv}")
    assert file.values.data == ["a.csv"] and not entry_of(file.files("sdi")[0])
    file = parameters(tmp_path, "data: a.csv", settings=["sdi.file=a.csv"])
    assert entry_of(file.files("sdi")[0]).constants == {"year": "2000"}


def test_a_standard_population_takes_an_entry(tmp_path):
    (tmp_path / "s.csv").write_text("edad,peso\n<5,1\n5-9,3\n")
    entry = {"file": "s.csv", "columns": {"age": "edad", "weight": "peso"}}
    study = study_of(tmp_path, download(), standard=entry, ages="<10")
    rates = study.by_age("rate").query("year == 2000").groupby("location")["val"]
    expected = rates.first() / 4 + rates.last() * 3 / 4
    found = study.standardised_rates().query("year == 2000").set_index("location")["val"]
    pd.testing.assert_series_equal(found[expected.index], expected)
    assert 'weight from the column "peso"' in study.provenance.notes[0]
    assert stored_study.inputs_of(study)[-1]["columns"] == entry["columns"]


@needs_shared
def test_a_download_that_its_owner_trimmed():
    file = read_parameters(SHARED / "studies" / "opioids.yml")
    first = read_download(file.files("data")).frame.iloc[0]
    assert (first["cause"], first["val"]) == ("Opioid use disorders", 0.11106562231873124)
