import pytest

from gbdlib import InputError
from gbdlib.readers.file_kinds import kind_of
from tests.support import SHARED, needs_shared

FOLDERS = {"results": "results", "gbd2017_deaths": "results", "sdi": "sdi"}


@needs_shared
def test_every_real_file():
    data = SHARED / "data"
    paths = [path for path in data.rglob("*") if path.is_file()]
    assert len(paths) > 260
    for path in paths:
        folder = path.relative_to(data).parts[0]
        expected = FOLDERS.get(folder)
        if folder == "population":
            ahead = path.name.startswith(("wpp", "ihme_forecast"))
            expected = "future_population" if ahead else "population"
        assert kind_of(path) == expected, path.name


def test_a_broken_zip_is_an_error(tmp_path):
    (tmp_path / "a.zip").write_bytes(b"PK\x03\x04 and no more")
    with pytest.raises(InputError, match=r"a\.zip: not a readable zip"):
        kind_of(tmp_path / "a.zip")


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("Location;1990;1991\nChad;0,2;0,3\n", "sdi"),
        ("Location,1990,1991\nChad,250,300\n", None),
        (
            "covariate_name_short,location_id,year_id,sex,age_group_id,val\nsdi,6,1990,Both,22,0.4\n",
            "sdi",
        ),
        ("covariate_name_short,location_id,year_id,mean_value\nsmoking,6,1990,0.4\n", None),
        ("location,year,sex,age,population\nChad,1990,Male,<5,9\n", "population"),
        ("location,year,sex,age,cause,val\nChad,1990,Male,<5,Pox,9\n", None),
        (
            "measure,location,year,sex,age,cause,metric,val\n死亡,中国,1990,男,全部,全因,率,9\n",
            "results",
        ),
        ("", None),
    ],
)
def test_small_files(tmp_path, text, kind):
    (tmp_path / "a.csv").write_text(text, "utf-16")
    assert kind_of(tmp_path / "a.csv") == kind
