"""Files that are not today's Results Tool's, and what is said of those that cannot be read."""

import gzip
import textwrap
import zipfile

import pytest

from gbdlib import InputError
from gbdlib.files import limits
from gbdlib.files.paths import find
from gbdlib.readers.file_kinds import kind_of
from gbdlib.readers.indicators import read_indicators
from gbdlib.readers.population import read_population_files
from gbdlib.readers.results import read_download
from gbdlib.readers.sdi import read_sdi_files
from gbdlib.readers.standards import read_standard
from gbdlib.reference import locations
from gbdlib.reference.rounds import standard_citation
from gbdlib.study.building import build_study
from gbdlib.study.parameter_file import read_parameters
from tests.support import SHARED, needs_shared

PLAIN = (
    "measure,location,sex,age,cause,metric,year,val\nDeaths,Peru,Both,All ages,Gout,Rate,2017,40\n"
)
COMPARE = "Location,Year,Age,Sex,Cause of death or injury,Measure,Value,Lower bound,Upper bound\n"
UN = "ISO3_code,Time,AgeGrp,PopMale,PopFemale,PopTotal\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="a.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


def cells(reading, *names):
    frame = reading.frame[list(names)].astype(object)
    return frame.where(frame.notna(), None).to_numpy().tolist()


def test_the_entry_that_an_error_offers_reads_the_file(saved, tmp_path):
    (tmp_path / "dl").mkdir()
    saved("Opioid deaths\nlocation;sex;year;Mean\nPeru;Male;2017;4,5\n", "dl/a.csv")
    with pytest.raises(InputError) as caught:
        read_download(read_parameters(saved("data: dl", "p.yml")).files("data"))
    first, _, *entry = str(caught.value).splitlines()
    assert first == (
        'a.csv: no "measure", "age", "metric", "val" or "cause" column. '
        "It has location, sex, year, Mean."
    )
    text = "data:\n" + "\n".join(entry)
    with pytest.raises(InputError, match='replace "FILL IN" for measure, age, metric, cause'):
        read_parameters(saved(text, "p.yml"))
    for answer in ("deaths", "All ages", "rate", "Gout"):
        text = text.replace("FILL IN", answer, 1)
    reading = read_download(read_parameters(saved(text, "p.yml")).files("data"))
    assert cells(reading, "cause", "metric", "val") == [["Gout", "rate", 4.5]]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_sdi_files, "Country,Year,Index\nPeru,2000,0.5", "{location: Country, sdi: FILL IN}"),
        (read_sdi_files, "Table 1\nCountry,2000,2001\nPeru,0.5,0.6", "{location: Country}"),
        (read_population_files, "location,year,age,population\nPeru,2000,<5,9", "{sex: FILL IN}"),
        (read_indicators, "location,time,indicator,val\nPeru,2000,hale,9", "{year: time}"),
        (lambda paths: read_standard(*paths), "age,w\n<5,1", "columns: {weight: FILL IN}"),
    ],
)
def test_every_reader_offers_an_entry(saved, read, text, message):
    with pytest.raises(InputError, match=message):
        read([saved(text)])


def test_a_misspelt_name_in_an_entry_is_not_passed_over(saved):
    saved(PLAIN)
    file = read_parameters(saved("data: {file: a.csv, constants: {rsk: Smoking}}", "p.yml"))
    with pytest.raises(InputError, match=r'gives "rsk", .* Did you mean "risk"'):
        read_download(file.files("data"))


def test_columns_that_tell_rows_apart_are_named_and_can_be_chosen(saved):
    path = saved("""location,age,sex,measure,metric,pathogen,counterfactual,year,val,se
Global,All Ages,Both sexes,Deaths,Number,A,Associated,2021,900,1.5
Global,All Ages,Both sexes,Deaths,Number,B,Attributable,2021,100,2.5
Global,All Ages,Both sexes,Deaths,Number,A,Attributable,2021,225,3.5
""")
    with pytest.raises(InputError, match=r"pathogen \(A, B\); counterfactual") as caught:
        read_download([path])
    assert "rounds" not in str(caught.value)
    entry = f"data:\n    file: a.csv\n{str(caught.value).splitlines()[-1]}"
    assert cells(read_download(read_parameters(saved(entry, "p.yml")).files("data")), "val") == [
        [900]
    ]
    entry = "data: {file: a.csv, columns: {cause: pathogen}, keep: {counterfactual: attributable}}"
    reading = read_download(read_parameters(saved(entry, "p.yml")).files("data"))
    assert cells(reading, "cause", "val") == [["B", 100], ["A", 225]]


@pytest.mark.parametrize(
    ("read", "header", "row"),
    [
        (read_sdi_files, "location,year,sdi", "Peru,2000,0."),
        (read_population_files, "location,year,sex,age,population", "Peru,2000,Male,<5,"),
        (read_indicators, "location,year,indicator,val", "Peru,2000,hale,"),
    ],
)
def test_every_reader_names_them(saved, read, header, row):
    with pytest.raises(InputError, match=r"Area \(urban, rural\)"):
        read([saved(f"Area,{header}\nurban,{row}6\nrural,{row}4\n")])
    with pytest.raises(InputError, match="different GBD rounds"):
        read([saved(f"Area,{header}\nurban,{row}6\nurban,{row}4\n")])


def test_a_merged_population_is_not_a_population_group(saved):
    header, row = PLAIN.splitlines()
    assert cells(read_download([saved(f"{header},population\n{row},30000000\n")]), "val") == [[40]]
    for column, value in (("Population", "Urban"), ("population_group_id", "2")):
        with pytest.raises(InputError, match=f'population group is "{value}"'):
            read_download([saved(f"{header},{column}\n{row},{value}\n")])


def test_gzip(tmp_path, monkeypatch):
    packed = gzip.compress(PLAIN.replace("Gout", "Côte").encode("cp1252"))
    (path := tmp_path / "a.CSV.gz").write_bytes(packed)
    assert cells(read_download(find([tmp_path])), "cause", "val") == [["Côte", 40]]
    assert kind_of(path) == "results"
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", PLAIN)
        archive.writestr("b.csv.gz", packed)
    with pytest.raises(InputError, match="holds a gzip"):
        read_download([tmp_path / "a.zip"])
    for content, message in (
        (packed[:-5], "not a readable gzip"),
        (packed[:-8] + bytes(4) + packed[-4:], "not a readable gzip"),
        (gzip.compress(packed), "compressed twice"),
        (gzip.compress(PLAIN.encode() + b"\n" * 2000), "over the limit of 1,000"),
    ):
        monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_download([path])


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (
            "DALYs (Disability-Adjusted Life Years) - All causes - Sex: Both - "
            "Age: Age-standardized (Rate)",
            ["dalys", "All causes", None, "both", "Age-standardized", "rate", 5],
        ),
        (
            "Deaths - HIV/AIDS - Other - Sex: Male - Age: Under 5 (Number) (deaths)",
            ["deaths", "HIV/AIDS - Other", None, "male", "<5", "number", 5],
        ),
        (
            "Deaths - Cause: All causes - Risk: Smoking - Sex: Both - Age: 70+ years (Percent)",
            ["deaths", "All causes", "Smoking", "both", "70+", "percent", 0.05],
        ),
        (
            "Anxiety disorders (share of population) - Sex: Both - Age: Age-standardized",
            ["prevalence", "Anxiety disorders", None, "both", "Age-standardized", "rate", 5000],
        ),
        (
            "Deaths that are from all causes attributed to drug use per 100,000 people, "
            "in both sexes aged all ages",
            ["deaths", "All causes", "Drug use", "both", "All ages", "rate", 5],
        ),
        (
            "Share of total deaths that are from hiv/aids, in females aged 15-49 years",
            ["deaths", "HIV/AIDS", None, "female", "15-49", "percent", 0.05],
        ),
        (
            "Current number of cases of neoplasms per 100 people, in both sexes aged all ages",
            ["prevalence", "Neoplasms", None, "both", "All ages", "rate", 5000],
        ),
        (
            "DALYs from stroke per 100,000 people in, males aged all ages",
            ["dalys", "Stroke", None, "male", "All ages", "rate", 5],
        ),
        (
            "Number of new cases of dengue, in both sexes aged all ages",
            ["incidence", "Dengue", None, "both", "All ages", "number", 5],
        ),
    ],
)
def test_our_world_in_datas_namings(saved, header, expected):
    path = saved(f'Entity,Code,Year,"{header}"\nPeru,PER,2010,5\n')
    reading = read_download([path])
    reading.frame = reading.frame.assign(risk=reading.frame.get("risk"))
    assert cells(reading, "measure", "cause", "risk", "sex", "age", "metric", "val") == [expected]
    assert kind_of(path) == "results"


@pytest.mark.parametrize(
    "header",
    [
        "Age-standardized deaths that are from stroke per 100,000 people, in males aged all ages",
        "Number of new cases of malaria per 1,000 people, in both sexes aged all ages",
    ],
)
def test_a_series_that_is_not_gbds_is_not_guessed_at(saved, header):
    with pytest.raises(InputError, match="cannot tell the measure"):
        read_download([saved(f'Entity,Code,Year,"{header}"\nPeru,PER,2010,5\n')])


def test_our_world_in_datas_places_blanks_and_other_columns(saved):
    series = (f"Deaths - {x} - Sex: Both - Age: All Ages (Number)" for x in ("Gout", "Acne"))
    rows = """\
        World,OWID_WRL,2010,9,,n
        Georgia,GEO,2010,,1,
        England,,2010,2,,
        European Region (WHO),,2010,3,,
        High Income (WB),,2010,4,,
        """
    header = f"Entity,Code,Year,{','.join(series)},Executions\n"
    reading = read_download([saved(header + textwrap.dedent(rows))])
    assert cells(reading, "location_id", "cause", "val") == [
        [1, "Gout", 9],
        [4749, "Gout", 2],
        [44566, "Gout", 3],
        [44575, "Gout", 4],
        [35, "Acne", 1],
    ]
    assert '"Executions"' in reading.notes[0] and "left out: 5" in reading.notes[1]


@needs_shared
def test_a_real_extract_has_the_world_and_every_country():
    reading = read_download([SHARED / "studies" / "data" / "owid_dalys_by_cause.csv"])
    rows = reading.frame.query("year == 2019 and cause == 'Injuries'").set_index("location_id")
    assert reading.notes == []
    assert rows["val"][1] == 249123806.04 and set(locations.countries_of_round(2019)) < set(
        rows.index
    )


def test_a_treemap_gives_its_shares(saved):
    reading = read_download(
        [
            saved(f"""{COMPARE}Peru,2019,All ages,Both,Stroke,Percent of total DALYs,0.08,0.06,0.09
Peru,1990 - 2019,All ages,Both,Stroke,DALYs annual % change,-0.02,,
Peru,2019,All ages,Both,Acne,Percent of total deaths,,,
""")
        ]
    )
    assert cells(reading, "measure", "cause", "metric", "val") == [
        ["dalys", "Stroke", "percent", 0.08]
    ]
    assert '"DALYs annual % change" are left out' in reading.notes[0]
    assert "value is blank" in reading.notes[1]


def test_gbd_compares_other_views(saved):
    reading = read_download(
        [
            saved(f"""Risk factor,{COMPARE}\
Smoking,Peru,2019,All ages,Both,Stroke,"DALYs per 100,000",8,7,9
Smoking,Peru,2019,All ages,Both,Stroke,Percent of total DALYs,0.2,0.1,0.3
Smoking,Peru,2019,All ages,Both,All causes,Percent of total DALYs,0.4,0.3,0.5
Smoking,Peru,2019,All ages,Both,,Summary exposure value,20,10,30
,Peru,2019,<1 year,Both,,Life expectancy,80,79,81
""")
        ]
    )
    assert cells(reading, "measure", "risk", "metric", "val") == [
        ["dalys", "Smoking", "rate", 8],
        ["dalys", "Smoking", "percent", 0.4],
        ["sev", "Smoking", "rate", 20],
        ["life_expectancy", None, "years", 80],
    ]
    assert "a risk's percent within one cause" in reading.notes[0]


OTHER_MEASURES = {
    "sev": (29, 3, "Summary exposure value,Rate", "总暴露值,率", "rate"),
    "life_expectancy": (26, 5, "Life expectancy,Years", "期望寿命,年", "years"),
    "hale": (28, 5, "HALE (Healthy life expectancy),Years", "健康期望寿命,年", "years"),
    "maternal_mortality_ratio": (25, 3, "Maternal mortality ratio,Rate", "孕产妇死亡率,率", "rate"),
    "probability_of_death": (
        *(27, 8, "Probability of death,Probability of death"),
        *("死亡概率,死亡概率", "probability_of_death"),
    ),
}


@pytest.mark.parametrize("measure", OTHER_MEASURES)
def test_measures_that_may_have_no_cause(saved, measure):
    measure_id, metric_id, english, chinese, metric = OTHER_MEASURES[measure]
    rest = "location,sex,age,rei,year,val\n{},Peru,Both,<1 year,Smoking,2019,{}\n"
    for header, labels in (
        ("measure_id,metric_id", f"{measure_id},{metric_id}"),
        ("measure,metric", english),
        ("measure,metric", chinese),
    ):
        path = saved(f"{header},{rest.format(labels, 0.5)}")
        assert kind_of(path) == "results"
        assert cells(
            read_download([saved(PLAIN, "b.csv"), path]), "measure", "cause", "risk", "metric"
        ) == [
            ["deaths", "Gout", None, "rate"],
            [measure, None, "Smoking", metric],
        ]
    with pytest.raises(InputError, match="is negative"):
        read_download([saved(f"measure,metric,{rest.format(english, -0.5)}")])
    if measure != "maternal_mortality_ratio":
        with pytest.raises(InputError, match="the value 1000 is over"):
            read_download([saved(f"measure,metric,{rest.format(english, 1000)}")])


def test_older_rounds_are_cited_as_they_were_published():
    assert "(GBD 2015) Results." in standard_citation(
        2015
    ) and "(IHME), 2016." in standard_citation(2015)
    assert "(IHME), 2017. Available from http://ghdx" in standard_citation(2016)


@pytest.mark.parametrize(
    "rows",
    [
        "PER,2030,0-49,80,76,78\nPER,2030,50+,20,24,22\n",
        "PER,2030,0-49,40,38,78\nPER,2030,50+,10,12,22\nPER,2031,0+,49,51,100\n",
    ],
    ids=["of each sex", "of both"],
)
def test_the_uns_percentages_are_not_thousands(saved, rows):
    with pytest.raises(InputError, match=r"a\.csv: holds percentages"):
        read_population_files([saved(UN + rows)])


def test_a_country_of_100_000_people_is_not_a_percentage(saved):
    reading = read_population_files(
        [saved(f"{UN}TON,2030,0+,50,50,100\nTON,2031,0+,50,50.3,100.3\n")]
    )
    assert reading.frame.query("sex == 'both'")["val"].tolist() == [100_000, 100_300]


def test_a_teams_own_rows_that_differ_in_an_unread_column(saved):
    saved("location,year,sex,age,population\nPeru,2000,Male,0-4,900\n", "people.csv")
    rows = "".join(f"{area},Peru,2000,Male,0-4,Gout,1\n" for area in ("urban", "rural"))
    saved(f"area,location,year,sex,age,cause,val\n{rows}")
    file = read_parameters(saved("population: people.csv\naccounting: {deaths: a.csv}", "p.yml"))
    with pytest.raises(InputError, match=r"row 3 .*These columns are not read: area\."):
        build_study(file)
