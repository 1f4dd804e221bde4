"""Packed and missing values of HDF5 and netCDF-4 variables, by the CF conventions."""

from typing import Any

import numpy as np

from tightgap.files.cells import is_number
from tightgap.files.source import Source


def unpack(source: Source, name: str, node: Any, stored: np.ndarray) -> np.ndarray:
    """Return stored * scale_factor + add_offset, and raise if a value is marked as missing."""
    attributes, values = node.attrs, stored
    is_unsigned = stored.dtype.kind == "i" and _text(attributes.get("_Unsigned")) == "true"
    if is_unsigned:
        stored = values = stored.view(stored.dtype.str.replace("i", "u"))
    is_packed = "scale_factor" in attributes or "add_offset" in attributes
    if is_packed:
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        values = (
            stored.astype(float) * np.asarray(scale, float).item()
            + np.asarray(offset, float).item()
        )

    def refuse(is_missing: np.ndarray, reason: str) -> None:
        if is_missing.any():
            index = np.unravel_index(is_missing.argmax(), is_missing.shape)
            raise source.error(
                f"{name} has a missing value: the stored {stored[index]} {reason} (positions "
                "count from 1). Fill in the value, remove its row, or correct the attribute",
                *(int(i) + 1 for i in index[:2]),
            )

    def numbers(attribute: Any) -> np.ndarray:
        """Return an attribute's numbers, rounded or reinterpreted as the stored values are."""
        array = np.ravel(attribute)
        if array.dtype.kind not in "iuf":
            array = np.array([text for text in map(_text, array) if is_number(text)], float)
        if stored.dtype.kind == "f" or (is_unsigned and array.dtype.kind == "i"):
            with np.errstate(over="ignore"):
                return array.astype(stored.dtype)
        return array

    marks = {key: attributes[key] for key in ("_FillValue", "missing_value") if key in attributes}
    # netCDF fills what was never written with a default value, except in variables of bytes.
    if "_NCProperties" in node.file.attrs and stored.itemsize > 1 and node.fillvalue != 0:
        marks.setdefault("_FillValue", node.fillvalue)
    for key, mark in marks.items():
        if name.lower() != "mask" or numbers(mark).any():  # In a mask, zero means outside.
            refuse(np.isin(stored, numbers(mark)), f"is its {key}")
    for key in ("valid_min", "valid_max", "valid_range"):
        if (bounds := numbers(attributes.get(key, ()))).size:
            # Bounds apply to the stored values, unless they are floats over packed integers.
            bounded = values if bounds.dtype.kind == "f" and stored.dtype.kind != "f" else stored
            low = -np.inf if key == "valid_max" else bounds[0]
            high = np.inf if key == "valid_min" else bounds[-1]
            refuse((bounded < low) | (bounded > high), f"is beyond its {key}")
    return values


def _text(attribute: Any) -> str:
    return (attribute.decode() if isinstance(attribute, bytes) else str(attribute)).lower()
