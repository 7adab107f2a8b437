"""Series as the few bytes that the page's script unpacks."""

import base64
from typing import Any

import numpy as np

from hyflow.model.base import Floats


def packed(values: Floats, width: int = 2) -> dict[str, Any]:
    """[row, time] in `width` bytes each, between each row's least and greatest value.

    Zero stays exact, and the highest code stands for NaN.
    """
    missing = 256**width - 1
    known = np.nan_to_num(values)
    low, high = known.min(axis=1, keepdims=True, initial=np.inf), known.max(axis=1, keepdims=True, initial=-np.inf)
    unit = np.maximum(high - low, 1e-6 * np.maximum(np.abs(high), 1e-3)) / (missing - 3)
    digit = 10 ** (np.floor(np.log10(unit)) - 2)
    unit = np.ceil(unit / digit) * digit
    first = np.floor(low / unit)
    codes = np.where(np.isnan(values), missing, (known / unit - first).round())
    return {
        "width": width,
        "first": first.astype(np.int64).ravel(),
        "unit": [float(f"{value:.4g}") for value in unit.ravel()],
        "codes": base64.b64encode(codes.astype(f"<u{width}").tobytes()).decode(),
    }
