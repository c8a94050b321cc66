import pandas as pd
import pytest

from gbdlib import InputError, InputWarning, read_results, read_sdi
from gbdlib.reference import locations, territories
from tests.support import HEADER, SHARED, needs_shared


def ids_of(folder, *names):
    rows = [
        f'Deaths,"{name}",Both,All ages,Gout,Rate,{1990 + i},1,1,1' for i, name in enumerate(names)
    ]
    (folder / "a.csv").write_text("\n".join([HEADER, *rows]), "utf-8")
    return read_results(folder / "a.csv")["location_id"].tolist()


@pytest.mark.parametrize(
    ("names", "ids"),
    [
        (
            ["Turkey", "Türkiye", "French Republic", "C?te d'Ivoire", "CÃ´te d'Ivoire"],
            [155, 155, 80, 205, 205],
        ),
        (["Georgia", "Armenia"], [35, 33]),
        (["Georgia", "Texas", "United States of America"], [533, 566, 102]),
        (["Georgia (country)"], [35]),
        (["Niger", "Chad"], [213, 204]),
        (["Niger", "Lagos"], [25344, 25342]),
        (["Mexico"], [130]),
        (["Mexico", "México", "Jalisco"], [130, 4657, 4656]),
        (["Mexico", "Jalisco", "Yucatán"], [130, 4656, 4673]),
        (["Mexico", "Jalisco", "Yucatan"], [4657, 4656, 4673]),
        (["Punjab", "Kerala", "India"], [4867, 4857, 163]),
        (["Punjab", "Sindh"], [53620, 53621]),
        (["Hainan", "Hong Kong", "China"], [499, 354, 6]),
        (
            ["World", "East Timor", "Micronesia (country)", "African Region (WHO)"],
            [1, 19, 25, 44563],
        ),
        (["South Asia", "East Asia"], [159, 5]),
        (["South Asia", "High-income"], [158, 64]),
    ],
)
def test_company_settles_a_name(tmp_path, names, ids):
    assert ids_of(tmp_path, *names) == ids


@pytest.mark.parametrize(
    "names", [["Georgia"], ["Georgia", "Texas", "Armenia"], ["Niger", "Global"]]
)
def test_where_nothing_settles_it_the_error_says_so(tmp_path, names):
    with pytest.raises(
        InputError, match=rf'row 2: "{names[0]}" may be "{names[0]} \(country\)" or'
    ):
        ids_of(tmp_path, *names)


@pytest.mark.parametrize("above", [False, True])
def test_every_countrys_units_are_read_by_name_alone(tmp_path, above):
    for country in filter(territories.children, locations.countries().index):
        units = [each for each in locations.known() if country in locations.ancestors(each)]
        ids = [1, country] * above + territories.first_level(units)
        assert ids_of(tmp_path, *(locations.known()[each].name for each in ids)) == ids


@needs_shared
def test_every_place_of_our_world_in_data_is_known(tmp_path):
    names = pd.read_csv(SHARED / "studies" / "data" / "owid_dalys_by_cause.csv")["Entity"].unique()
    rows = [f'Deaths,"{name}",Both,All ages,Gout,Rate,1990,1,1,1' for name in names]
    (tmp_path / "a.csv").write_text("\n".join([HEADER, *rows]), "utf-8")
    ids = set(read_results(tmp_path / "a.csv")["location_id"])
    assert len(ids) == len(names) and set(locations.countries().index) < ids < {*locations.known()}


def test_unknown_names_are_kept_apart_and_reported(tmp_path):
    with pytest.warns(InputWarning, match="Atlantis, Narnia"):
        first, second, again = ids_of(tmp_path, "Atlantis", "Narnia", "Atlantis")
    assert first == again != second
    assert max(first, second) < 0


def listing(folder, names):
    (folder / "sdi.csv").write_text(
        "Location,2019\n" + "".join(f'"{n}",0.5\n' for n in names), "utf-8"
    )
    return read_sdi(folder / "sdi.csv")["location_id"].tolist()


def test_position_settles_a_name_in_a_nested_listing(tmp_path):
    nested = {
        1: "Global",
        31: "Central Europe, eastern Europe, and central Asia",
        32: "Central Asia",
        35: "Georgia",
        64: "High income",
        100: "High-income North America",
        102: "USA",
        533: "Georgia",
        158: "South Asia",
        159: "South Asia",
        163: "India",
        4867: "Punjab",
        165: "Pakistan",
        53620: "Punjab",
    }
    assert listing(tmp_path, nested.values()) == list(nested)


def test_alphabetical_order_is_not_taken_for_position(tmp_path):
    with pytest.raises(InputError, match='"Georgia" may be'):
        listing(tmp_path, ["Chad", "Florida", "Georgia", "Georgia", "Ghana"])
