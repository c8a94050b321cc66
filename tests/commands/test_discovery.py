from gbdlib.commands.discovery import discover
from tests.support import download

PART = "IHME-GBD_2021_DATA-abc-{}"


def discovered(folder):
    lines = []
    found = discover([folder], lines.append, folder / "params")
    names = [
        {key: [path.name for path in x] if isinstance(x, list) else x for key, x in each.items()}
        for each in found
    ]
    return names, "\n".join(lines)


def test_each_file_that_is_not_used_is_named_with_the_reason(tmp_path):
    download().to_csv(tmp_path / "results.csv", index=False)
    files = {
        "best.csv": "Location,2000,2001\nAustralia,0.8,0.81\n",
        "rival.csv": "Location,2000\nAustralia,0.7\n",
        "later.csv": "Location Name,2023 SDI Index Value\nAustralia,0.3\n",
        "elsewhere.csv": "location,year,sex,age,population\nChad,2000,Male,<5,9\n",
        "trimmed.csv": "location,sex,year,mean\nPeru,Male,2017,4\n",
        "paper.pdf": "%PDF",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    found, said = discovered(tmp_path)
    assert found == [{"cause": "Gout", "data": ["results.csv"], "sdi": ["best.csv"]}]
    for words in (
        "an SDI file: best.csv",
        "not used: rival.csv: it overlaps best.csv",
        "not used: later.csv: it is for 2023, and the results need 2000–2002",
        "not used: elsewhere.csv: none of its locations",
        'not used: trimmed.csv: no "measure"',
        "    file: ../trimmed.csv\n",
        "columns: {val: mean}",
        "not used: paper.pdf",
    ):
        assert words in said
    assert said.count("an SDI file") == 1


def test_a_file_that_cannot_be_read_takes_only_its_own_download_with_it(tmp_path):
    frame = download()
    frame.to_csv(tmp_path / "sound.csv", index=False)
    frame.assign(cause="Acne", val=-1).to_csv(tmp_path / "negative.csv", index=False)
    frame.assign(cause="Asthma").to_csv(tmp_path / f"{PART.format(1)}.csv", index=False)
    (tmp_path / f"{PART.format(2)}.zip").write_bytes(b"PK\x03\x04 and no more")
    (tmp_path / "sdi.csv").write_text("Location,2000\nAustralia,0.8\nAustralia,0.7\n")
    found, said = discovered(tmp_path)
    assert found == [{"cause": "Gout", "data": ["sound.csv"]}]
    for words in (
        "not used: negative.csv, row 2: the value -1 is negative",
        f"not used: {PART.format(2)}.zip: not a readable zip",
        f"not used: {PART.format(1)}.csv: another part",
        "not used: sdi.csv: Two rows disagree",
    ):
        assert words in said
