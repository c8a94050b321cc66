"""The tables and figures to save, each under the name that its call or its label gave it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gbdlib.document.markdown import tree
from gbdlib.document.markdown.cells import Picture
from gbdlib.document.markdown.tree import Node
from gbdlib.errors import RenderError
from gbdlib.present.printed import PrintedTable


@dataclass
class Results:
    """`outputs` are what the cells showed, by number. `figures` are in base64."""

    outputs: Sequence[Any]
    tables: dict[str, list[PrintedTable]] = field(default_factory=dict)
    figures: dict[str, str] = field(default_factory=dict)

    def collect(self, marked: Any, kind: str, name: str) -> None:
        """Save what each target holds under its name. `kind` and `name` are the nearest one's."""
        found = tree.find(marked, "Target", "Output", "Only")
        outputs = [self.outputs[each["c"]] for each in found if each["t"] == "Output"]
        pictures = [
            each for each in outputs if isinstance(each, Picture) and kind == "fig" and name
        ]
        for number, picture in enumerate(pictures, 1):
            self._save_figure(f"{name}-{number}" if pictures[1:] else name, picture)
        for each in found:
            if each["t"] == "Only" and each["c"][0]:
                self.collect(each["c"][1], kind, name)
            elif each["t"] == "Target":
                self.collect(each["c"][3], each["c"][0], "".join(each["c"][1][:1]))
                self._default_alt(each)
            elif each["t"] == "Output" and isinstance(x := self.outputs[each["c"]], PrintedTable):
                self._save_table(x.name or name * (kind == "tbl"), x)

    def _default_alt(self, target: Node) -> None:
        for each in tree.find(target["c"][3], "Output"):
            if isinstance(picture := self.outputs[each["c"]], Picture) and not picture.alt:
                picture.alt = tree.text_of(target["c"][2])

    def _save_figure(self, name: str, picture: Picture) -> None:
        if f"{name}.png".casefold() in map(str.casefold, self.figures):
            raise RenderError(f'{picture.place}: two figures are named "{name}". Rename one.')
        self.figures |= {f"{name}.{suffix}": text for suffix, text in picture.files.items()}

    def _save_table(self, name: str, table: PrintedTable) -> None:
        """Calls that share a name share a file. A label never joins them."""
        earlier = next(
            (x for key, x in self.tables.items() if key.casefold() == name.casefold()), []
        )
        if earlier and (name not in self.tables or bool(table.name) != bool(earlier[0].name)):
            raise RenderError(f'two tables are named "{name}". Give one of them another label.')
        if name:
            parts = [table, *(replace(each, name=table.name) for each in table.more)]
            self.tables.setdefault(name, []).extend(parts)
