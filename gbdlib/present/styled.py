"""Tables that another library has worded: pandas's Styler, great_tables and statsmodels.

Each is read from the HTML that it shows in Jupyter, so that its numbers print as they did there.
"""

import re
import warnings
from typing import Any

import pandas as pd

from gbdlib.errors import InputWarning
from gbdlib.present.printed import Cell, Heading, PrintedTable, Row
from gbdlib.present.saving import saved

_KINDS = {"pandas": {"Styler"}, "great_tables": {"GT"}, "statsmodels": {"Summary", "SimpleTable"}}
_NUMBER = re.compile(r"[-+−<>≤≥(]*\W?\d[\d,]*\.?\d*(e[-+]?\d+)?[%KMBk)*]*|[-+−]?\.\d+")
_MISSING = ("nan", "None", "<NA>", "NaT")


def is_styled(shown: Any) -> bool:
    return _library(shown) is not None


def printed(shown: Any) -> PrintedTable:
    import lxml.html

    library = _library(shown)
    markup = shown.as_raw_html() if library == "great_tables" else None
    page = lxml.html.fromstring(f"<div>{markup or _html(shown)}</div>")
    has_rules = library == "pandas" and any(map(_text, page.xpath("//style")))
    if has_rules or page.xpath("//td[@style] | //td//img | //td//svg"):
        warnings.warn(
            "a table's colours, styles and pictures are not printed.", InputWarning, stacklevel=1
        )
    for hidden in page.xpath("//style"):
        hidden.drop_tree()
    for gap in page.xpath("//br"):
        gap.tail = f" {gap.tail or ''}"
    first, *more = (_table(each, library == "statsmodels") for each in page.xpath("//table"))
    for each in page.xpath("//table"):
        each.drop_tree()
    last = [first, *more][-1]
    last.note, first.more = f"{last.note} {_text(page)}".strip(), more
    if library != "statsmodels":  # these still have their numbers at full precision
        first.saved = saved(_data(shown))
    return first


def _library(shown: Any) -> str | None:
    kinds = ((kind.__module__.partition(".")[0], kind.__name__) for kind in type(shown).__mro__)
    return next((library for library, name in kinds if name in _KINDS.get(library, ())), None)


def _html(shown: Any) -> str:
    """A Styler writes its data unescaped, so that "<5" would start a tag."""
    if not hasattr(shown, "to_html"):
        return shown.as_html()
    return re.sub(r"<(?![a-z/!])", "&lt;", shown.to_html())


def _data(shown: Any) -> pd.DataFrame:
    """Without what a Styler hides."""
    if not hasattr(shown, "hidden_columns"):
        data = shown._tbl_data
        return data if isinstance(data, pd.DataFrame) else data.to_pandas()
    rows, columns = (
        [n for n in range(size) if n not in hidden]
        for size, hidden in zip(
            shown.data.shape, (set(shown.hidden_rows), set(shown.hidden_columns)), strict=True
        )
    )
    data = shown.data.iloc[rows, columns]
    return data if all(shown.hide_index_) else data.reset_index(allow_duplicates=True)


def _text(element: Any) -> str:
    return " ".join(element.text_content().split())


def _grid(rows: list[Any]) -> list[list[Any]]:
    """The element at each place, repeated wherever it spans."""
    grid: list[dict[int, Any]] = [{} for _ in rows]
    for number, row in enumerate(rows):
        for cell in row.xpath("td | th"):
            start = next(n for n in range(len(grid[number]) + 1) if n not in grid[number])
            for line in grid[number : number + int(cell.get("rowspan", 1))]:
                line |= dict.fromkeys(range(start, start + int(cell.get("colspan", 1))), cell)
    return [[line[n] for n in sorted(line)] for line in grid if line]


def _table(element: Any, is_summary: bool) -> PrintedTable:
    titles = element.xpath("caption | thead/tr[contains(@class, 'gt_heading')]")
    notes = " ".join(map(_text, element.xpath("tfoot/tr")))
    head = _grid([row for row in element.xpath("thead/tr") if row not in titles])
    body = _grid(element.xpath("tr | tbody/tr"))
    if not head and body and not any(_text(cell).endswith(":") for cell in body[0]):
        head, body = (body[:1], body[1:]) if is_summary else ([], body)
    width = max(map(len, head + body))
    lines = [[*map(_text, line), *[""] * (width - len(line))] for line in body]
    lines = [["–" if text in _MISSING else text for text in line] for line in lines]
    levels = [
        [_text(cell) for cell in dict.fromkeys(line[n] for line in head if n < len(line))]
        for n in range(width)
    ]
    levels = [list(filter(None, names)) or [""] for names in levels]
    if is_summary and not head:  # names and values, side by side
        pairs = [line[n : n + 2] for n in range(0, width, 2) for line in lines]
        lines, levels = [x for x in pairs if any(x)], [["Statistic"], ["Value"]]
    is_section = [width > 1 and len(set(line)) == 1 for line in body] + [False] * len(lines)
    data = [line for line, section in zip(lines, is_section, strict=False) if not section]
    numeric = [
        n > 0 and all(_NUMBER.fullmatch(line[n]) for line in data if line[n] not in ("", "–"))
        for n in range(len(levels))
    ]
    frame = pd.DataFrame(data, columns=[" ".join(names) or "row" for names in levels])
    return PrintedTable(
        "",
        saved(frame),
        note=" ".join([*(f"{_text(x).rstrip('.')}." for x in titles if _text(x)), notes]).strip(),
        headings=[
            Heading(names[-1], "".join(names[-2:-1]), number, names[-3::-1] if names[2:] else [])
            for names, number in zip(levels, numeric, strict=True)
        ],
        rows=[
            Row([], line[0]) if section else Row([Cell(x, order=_order(x)) for x in line])
            for line, section in zip(lines, is_section, strict=False)
        ],
    )


def _order(text: str) -> float | None:
    found = re.fullmatch(r"-?[\d,]*\.?\d+(e[-+]?\d+)?%?", text.replace("−", "-"))
    return float(found[0].strip("%").replace(",", "")) if found else None
