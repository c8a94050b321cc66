"""The places of a map, as shapes over its picture in the HTML. Browsers show their titles."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape


@dataclass
class Overlays:
    """Maps share their outlines, so each is written once, by `definitions`."""

    _outlines: dict[str, int] = field(default_factory=dict)

    def over(
        self, picture: str, areas: Sequence[tuple[int, str, str, str]], box: Sequence[float]
    ) -> str:
        """`picture` is the img element. The rest are as in `PrintedFigure`."""
        shapes = "".join(
            f'<use href="#map-outline-{self._outlines.setdefault(path, len(self._outlines))}" '
            f"{place(location, name)}><title>{escape(f'{name}: {value}')}</title></use>"
            for location, name, value, path in areas
        )
        sides = zip(("left", "top", "width", "height"), box, strict=True)
        where = ";".join(f"{side}:{share:.2%}" for side, share in sides)
        return (
            '<span class="map" style="position:relative;display:inline-block;line-height:0">'
            f'{picture}<svg viewBox="0 0 1000 1000" preserveAspectRatio="none" fill="transparent" '
            f'style="position:absolute;{where}">{shapes}</svg></span>'
        )

    def definitions(self) -> str:
        paths = "".join(
            f'<path id="map-outline-{n}" vector-effect="non-scaling-stroke" d="{escape(path)}"/>'
            for path, n in self._outlines.items()
        )
        start = '<svg width="0" height="0" style="position:absolute" aria-hidden="true">'
        return f"{start}<defs>{paths}</defs></svg>" * bool(paths)


def place(location: int, name: str) -> str:
    """The attributes by which the theme's script finds all that is about one location."""
    return f'data-place="{int(location)}" data-name="{escape(name)}"'
