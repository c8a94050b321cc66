"""A frame as the CSV that is saved."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gbdlib.present.printed import Saved, guarded

_LAYOUT = ["section", "label"]


def saved(frame: pd.DataFrame) -> Saved:
    laid_out = frame.columns.nlevels == 1 and set(_LAYOUT) <= set(frame)
    data = frame.drop(columns=_LAYOUT) if laid_out else frame
    kinds = [_kind(cells) for _, cells in data.items()]
    header = data[:0].rename(columns=guarded).to_csv(index=False, lineterminator="\n")
    return Saved(header + _rows(data), kinds, data.columns.nlevels, len(data))


def _rows(data: pd.DataFrame) -> str:
    """As `to_csv` writes them, which takes several times as long."""
    if data.empty:
        return "\n" * len(data)
    columns = [_floats(x) if x.dtype == "float64" else _fields(x) for _, x in data.items()]
    lines = pc.binary_join_element_wise(*columns, ",", null_handling="replace").to_pylist()
    return "".join([f"{line}\n" if line else '""\n' for line in lines])


def _floats(cells: pd.Series) -> pa.Array:
    """Arrow agrees with Python on fractions of a usual size."""
    values = cells.to_numpy()
    texts = pa.array(values, from_pandas=True).cast(pa.string())
    unusual = (abs(values) < 1e-4) | (abs(values) >= 1e9) | (values == np.trunc(values))
    exact = pa.array(map(repr, values[unusual].tolist()), pa.string())
    return pc.replace_with_mask(texts, pa.array(unusual), exact)


def _fields(cells: pd.Series) -> pa.Array:
    if cells.dtype == object and pd.api.types.infer_dtype(cells) != "string":
        codes = np.where(cells.isna(), -1, np.arange(len(cells)))  # 1, 1.0 and True are equal
        values, texts = cells, np.array([str(cell) for cell in cells], object)
    else:
        codes, values = cells.factorize()
        texts = (np.asarray(values) if cells.dtype == "float32" else values).astype(str)
    fields = [
        _quoted(guarded(text) if isinstance(value, str) else text)
        for value, text in zip(values, texts, strict=True)
    ]
    return pa.array(fields, pa.string()).take(pa.array(codes, mask=codes < 0))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\n\r]', text) else text


def _kind(cells: pd.Series) -> str:
    if cells.isna().all():
        return ""
    values = (
        cells.cat.categories if isinstance(cells.dtype, pd.CategoricalDtype) else cells.dropna()
    )
    found = pd.api.types.infer_dtype(values)
    if found in ("integer", "floating", "mixed-integer-float"):
        return "number"
    return "boolean" if found == "boolean" else "text"
