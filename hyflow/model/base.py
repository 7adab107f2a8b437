"""What all data types share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

Floats = NDArray[np.floating]
Complexes = NDArray[np.inexact]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

ELECTRICITY = "electricity"
GAS = "gas"
DISTRICT_HEAT = "district_heat"
DRAWING = "drawing"
"""The topic of the note that a region's coordinates are no places on earth."""
CO2_PRICE = "co2_price"
"""The name of the series, in EUR/t, that a region or scenario may have."""


class Frozen(BaseModel):
    """Settings that cannot change and that refuse unknown keys. An attribute's docstring is its description."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, use_attribute_docstrings=True, allow_inf_nan=False
    )


@dataclass(frozen=True)
class Note:
    """Something the results must show: a value assumed, a gap filled, an input corrected."""

    topic: str
    text: str
