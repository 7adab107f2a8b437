"""Field names as people read them."""

import re
from collections.abc import Mapping
from typing import Any

_UNITS = {
    "eur_per_mwh": "EUR/MWh",
    "ohm_per_km": "Ω/km",
    "nf_per_km": "nF/km",
    "kg_per_s": "kg/s",
    "w_per_m_k": "W/(m·K)",
    "percent": "%",
    "hours": "h",
    "km2": "km²",
    "c": "°C",
    "k": "K",
    **{unit.lower(): unit for unit in ("GWh", "MWh", "MW", "MVA", "kV", "kA", "EUR", "km", "mm", "bar", "pu", "t")},
}
_WORDS = {"co2": "CO2", "pv": "PV", "hv": "HV", "lv": "LV", "id": "ID", "n1": "N-1"}
_SPECIAL = {
    "band_mw": "Mean band width (MW)",
    "band_up_mw": "Mean headroom to draw more (MW)",
    "band_down_mw": "Mean headroom to draw less (MW)",
    "mean_price_eur_per_mwh": "Mean nodal price (EUR/MWh)",
    "up_gwh": "Up: more draw or less output (GWh)",
    "down_gwh": "Down: less draw or more output (GWh)",
    "border_shift_gwh": "Shifted between borders (GWh)",
    "outage_loading_percent": "N-1 loading (%)",
    "max_audit_loading_error_percent": "Max audit loading error (percentage points)",
    "electricity_gwh": "Fixed electricity demand a year (GWh)",
    "gas_storage_gwh": "Net gas into stores (GWh)",
    "gas_gwh": "Fixed gas demand a year (GWh)",
}


def label(field: str) -> str:
    """`max_loading_percent` is "Max loading (%)"."""
    if field in _SPECIAL:
        return _SPECIAL[field]
    match = re.fullmatch(f"(.+?)(?:_({'|'.join(_UNITS)}))?", field, re.DOTALL)
    if match is None:
        return field
    words = " ".join(_WORDS.get(word, word) for word in match[1].split("_"))
    return words[:1].upper() + words[1:] + (f" ({_UNITS[match[2]]})" if match[2] else "")


def number(value: float | None, signed: bool = False) -> str:
    """Three digits or more, and never an exponent but for the tiniest."""
    if value is None or value != value:
        return "not calculated"
    size = abs(value)
    if size == 0:
        return "0"
    form = ",.0f" if size >= 100 or isinstance(value, int) else ".3g" if size >= 1e-3 else ".0e"
    return format(value, f"+{form}" if signed else form)


_OF_DEVICES = {
    "boiler": "Gas boiler",
    "district_boiler": "District-heat boiler",
    "plant_heat": "Heat of must-run plants",
    "cooling": "Heat cooled away",
    "charger": "Car charger",
    "heat_demand": "Heat demand in buildings",
    "boiler_heat_demand": "Heat demand on gas boilers",
    "district_heat_demand": "Feed into district heating",
    "driving_demand": "Driving",
}


class Names:
    """The names of a run's technologies and devices as people read them."""

    def __init__(self, technologies: Mapping[str, Mapping[str, Any]]) -> None:
        self._labels = _OF_DEVICES | {name: row["label"] for name, row in technologies.items()}
        keys = [re.escape(name) for name in technologies if "_" in name or name in _WORDS]
        self._keys = re.compile(rf"(?<![\w.])(?:{'|'.join(keys) or '(?!)'})(?!\.?\w)")

    def of(self, name: str) -> str:
        """`run_of_river` is "Run of river", and `new pv` "New PV". A proper name stays as it is."""
        if name in self._labels:
            return self._labels[name]
        if re.fullmatch(r"(new )?[a-z]+(_[a-z]+)*( \d+)?", name):
            words = self.in_text(name).replace("_", " ")
            return words[0].upper() + words[1:]
        return name

    def in_text(self, text: str) -> str:
        """With labels for the technologies' keys, unless they are part of a setting."""

        def within_sentence(found: re.Match[str]) -> str:
            words = self._labels[found[0]]
            return words if words[:2].isupper() else words[:1].lower() + words[1:]

        return self._keys.sub(within_sentence, text)
