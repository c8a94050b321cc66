import zipfile

import pandas as pd
import pytest

from gbdlib import InputError, InputWarning, read_results
from tests.support import HEADER

ROW = "Deaths,Côte d'Ivoire,Both,15 to 19,Gout,Number,1990,1234.5,2000.25,1000"
TIDY = [
    "deaths",
    205,
    "Côte d'Ivoire",
    "both",
    "15-19",
    "Gout",
    "number",
    1990,
    1234.5,
    1000,
    2000.25,
]
PLAIN = f"{HEADER}\n{ROW}\n"


def read(folder, text, name="a.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return read_results(folder / name)


def test_columns_are_the_contracts(tmp_path):
    frame = read(tmp_path, PLAIN)
    assert (
        " ".join(frame) == "measure location_id location sex age cause metric year val lower upper"
    )
    assert frame.to_numpy().tolist() == [TIDY]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert read(tmp_path, PLAIN, encoding=encoding).to_numpy().tolist() == [TIDY]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").replace("\n", "\r\n"),
        PLAIN.replace("1234.5", '"1,234.5"'),
        PLAIN.replace(",", " , ").replace("Deaths", "DEATHS").replace("measure", "Measure"),
        f'"",{HEADER}\n"1",{ROW}',
        f"{HEADER}\n\n{ROW}\n,,,,,,,,,\n{HEADER}\n{ROW}\n",
    ],
    ids=["semicolons", "tabs", "thousands", "case and spaces", "R row numbers", "pasted twice"],
)
def test_files_as_people_save_them(tmp_path, text):
    assert read(tmp_path, text).to_numpy().tolist() == [TIDY]


def test_lines_that_are_not_data_are_reported(tmp_path):
    with pytest.warns(InputWarning, match='"My title", "Saved on Monday"'):
        assert len(read(tmp_path, f"My title\n{PLAIN}\nSaved on Monday")) == 1


def test_zips_folders_globs_and_workbooks(tmp_path):
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("inner/b.csv", PLAIN.replace("1990", "1991"))
        archive.writestr("__MACOSX/._b.csv", "\0\0")
    (tmp_path / "a.csv").write_text(PLAIN, "utf-8")
    pd.read_csv(tmp_path / "a.csv").assign(year=1992).to_excel(tmp_path / "c.xlsx", index=False)
    assert read_results(tmp_path)["year"].tolist() == [1990, 1991, 1992]
    assert read_results(f"{tmp_path}/*.zip", tmp_path / "c.xlsx")["year"].tolist() == [1991, 1992]


def test_ids_are_trusted_over_names(tmp_path):
    header = "measure_id,measure_name,location_id,location_name,sex_id,age_id,cause_id,metric_id,"
    header += "year,val"
    frame = read(
        tmp_path, f"{header}\n2,伤残调整生命年,533,Georgia,2,27,297,3,2021,5\n", encoding="gbk"
    )
    expected = ["dalys", 533, "Georgia", "female", "Age-standardized", "Cause 297", "rate", 2021, 5]
    assert frame.iloc[0, :9].tolist() == expected
    assert frame[["lower", "upper"]].isna().all(axis=None)


def test_identical_duplicates_merge_and_keep_the_interval(tmp_path):
    bare = HEADER.removesuffix(",upper,lower") + "\n" + ROW.removesuffix(",2000.25,1000")
    (tmp_path / "a.csv").write_text(bare, "utf-8")
    (tmp_path / "b.csv").write_text(PLAIN, "utf-8")
    assert read_results(tmp_path).to_numpy().tolist() == [TIDY]


@pytest.mark.parametrize(("old", "new"), [("1234.5", "1234.501"), ("2000.25", "2001.5")])
def test_conflicting_duplicates_show_both(tmp_path, old, new):
    (tmp_path / "a.csv").write_text(PLAIN, "utf-8")
    (tmp_path / "b.csv").write_text(PLAIN.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=rf"(?s)Ivoire.*a.csv, row 2.*{old}.*b.csv, row 2.*{new}"):
        read_results(tmp_path)


def test_a_risks_burden_is_not_a_duplicate_of_the_total(tmp_path):
    (tmp_path / "a.csv").write_text(PLAIN, "utf-8")
    (tmp_path / "b.csv").write_text(
        f"rei,{HEADER}\nSmoking,{ROW.replace('1234.5', '1100')}", "utf-8"
    )
    frame = read_results(tmp_path)
    assert frame["risk"].isna().tolist() == [True, False]
    assert frame["val"].tolist() == [1234.5, 1100]


def test_a_percent_change_cannot_pass_for_a_level(tmp_path):
    header = HEADER.replace("year", "year_start,year_end")
    frame = read(
        tmp_path, f"{header}\nDeaths,Global,Both,All ages,Gout,Rate,1990,2021,-0.25,-0.2,-0.3"
    )
    assert frame.loc[0, ["metric", "year_start", "year_end", "val"]].tolist() == [
        "rate_change",
        1990,
        2021,
        -0.25,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a.csv: the file is empty"),
        (HEADER, "header but no rows"),
        ("a,b\n1,2", 'no "measure", "location", .* It has a, b.'),
        (PLAIN + ROW[:-18], "a.csv, row 3: 8 cells under a header of 10"),
        (PLAIN.replace("1234.5", ""), "row 2: the value is blank"),
        (PLAIN.replace("1234.5", "-3"), "row 2: the value -3 is negative"),
        (PLAIN.replace("1234.5", "many"), 'row 2: "many" is not a number'),
        (PLAIN.replace("1234.5", "inf"), 'row 2: "inf" is not a number'),
        (PLAIN.replace("2000.25", "10"), "row 2: the lower bound is above"),
        (PLAIN.replace("2000.25", ""), "row 2: the interval has only one bound"),
        (
            PLAIN.replace("1234.5,2000.25", '"1,234","2,000"'),
            "decimal mark or a thousands separator",
        ),
        (PLAIN.replace("15 to 19", "teens"), 'row 2: "teens" is not an age group'),
        (PLAIN.replace("Both", "Bot"), 'Did you mean "both"'),
        (PLAIN.replace("1990", "90"), '"90" is not a year'),
        (PLAIN.replace("sex,", "gender,"), 'no "sex" column'),
        (f"population_group_name,{HEADER}\nUrban,{ROW}", 'population group is "Urban"'),
    ],
)
def test_bad_input_names_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_cut_zip_and_a_missing_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", PLAIN)
    (tmp_path / "a.zip").write_bytes((tmp_path / "a.zip").read_bytes()[:-30])
    with pytest.raises(InputError, match=r"a\.zip: not a readable zip"):
        read_results(tmp_path / "a.zip")
    with pytest.raises(InputError, match="matches no file"):
        read_results(tmp_path / "b.csv")
