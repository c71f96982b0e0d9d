"""Labels that differ only in case or punctuation."""

import re
import unicodedata
from collections import defaultdict

import numpy as np
import xarray as xr

from ttlib.data.tables.layout import Layout
from ttlib.data.tables.options import Options

# Marks between digits or before a leading one are part of a number: 1.1 is not 11, nor -5 5.
_MARKS = r"""[\s.,;:'’"()_/!?–-]"""
_PUNCTUATION = re.compile(rf"(?<=\D){_MARKS}|{_MARKS}(?!\d)")


def join_lookalikes(data: xr.DataArray, layout: Layout, options: Options) -> xr.DataArray:
    """Make one series of labels that look alike and never share a time, and note any others."""
    for axis, dim in enumerate(data.dims[1:], 1):
        labels = data[dim].values
        groups = defaultdict(list)
        for index, label in enumerate(labels.tolist() if labels.dtype.kind == "U" else []):
            groups[_bare(label).casefold()].append(index)
        values, dropped = np.moveaxis(data.values, axis, 0), []
        joined, apart = [], []
        for group in (group for group in groups.values() if len(group) > 1):
            seen = ~np.isnan(values[group])
            counts = seen.reshape(len(group), -1).sum(axis=1)
            spellings = [str(label) for label in labels[group]]
            are_codes = all(map(_is_code, spellings)) and len(set(map(_bare, spellings))) > 1
            if seen.sum(axis=0).max() > 1 or not counts.all() or are_codes:
                apart.append(f"{str(labels[group[0]])!r} and {str(labels[group[1]])!r}")
                continue
            kept = group[counts.argmax()]
            values[kept] = np.fmax.reduce(values[group])
            if layout.present is not None and dim != layout.columns:
                present = np.moveaxis(layout.present, axis - 1, 0)
                present[kept] = present[group].any(axis=0)
            group.remove(kept)
            dropped += group
            joined.append(f"{str(labels[group[0]])!r} was read as {str(labels[kept])!r}")
        if apart and dim != layout.columns:
            options.note(f"{apart[0]} along {dim!r} were kept as two labels")
        if joined:
            more = f", and likewise {len(dropped) - 1:,} more" if len(dropped) > 1 else ""
            options.note(
                f"{joined[0]}{more}, as they differ only in case or punctuation and never share "
                "a time; if they are two series, rename one"
            )
            data = data.isel({dim: np.delete(np.arange(len(labels)), dropped)})
            if layout.present is not None and dim != layout.columns:
                layout.present = np.delete(layout.present, dropped, axis - 1)
    return data


def _is_code(label: str) -> bool:
    """Whether case may matter: in one word with a digit, or in capitals that no word would have."""
    words = re.findall(r"[^\W\d_]+", label)
    is_odd = any(not (word.islower() or word.isupper() or word.istitle()) for word in words)
    return is_odd or (" " not in label and any(map(str.isdigit, label)))


def _bare(label: str) -> str:
    text = re.sub(r"(?<=\d)\W+(?=\d)", lambda gap: gap[0].strip() or " ", label)
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", text)) or label
