"""A hub study in a few lines."""

from pathlib import Path

from hyflow.hub.infeasibility.messages import amount
from hyflow.io.text import some
from hyflow.studies.hub.flexibility import HOLD_HOURS
from hyflow.studies.hub.sizing import Sizing
from hyflow.studies.hub.study import HubStudy
from hyflow.units import format_hours

_LABEL_WIDTH = 18


def hub_text(study: HubStudy, folder: Path) -> str:
    summary, flex = study.summary, study.flexibility
    plans = f", in {summary['windows']} plans" if summary["windows"] > 1 else ""
    rows = {"cost": f"{summary['cost_eur']:,.2f} EUR"}
    if study.sizing is not None:
        rows["cost"] += f", of which {summary['invest_eur']:,.2f} EUR for what is built"
        rows["built"] = ("\n" + " " * (2 + _LABEL_WIDTH)).join(
            _built(study.sizing, name) for name in study.sizing.units
        )
    if summary["emissions_t"]:
        rows["emissions"] = amount(summary["emissions_t"], "t CO2")
    if changes := _level_changes(study):
        rows["stores change by"] = some(changes)
    rows["band in step 1"] = f"{amount(summary['band_min_mw'])} to {amount(summary['band_max_mw'])}"
    for hours in (hold for hold in HOLD_HOURS if hold > summary["step_hours"]):
        least, most = flex.lower.held_mw[hours][0], flex.upper.held_mw[hours][0]
        held = f"down to {amount(least)}, up to {amount(most)}" if least == least else "the hub cannot last that long"
        rows[f"held for {format_hours(hours)}"] = held
    if other := summary.get("versus"):
        rows["versus"] = (
            f"{other['case']}: {other['cost_eur']:,.2f} EUR, "
            f"band {amount(other['band_min_mw'])} to {amount(other['band_max_mw'])}"
        )
    return "\n".join(
        [
            f"{summary['case']}: {summary['steps']:,} steps of {format_hours(summary['step_hours'])}{plans}",
            *(f"  {label:<{_LABEL_WIDTH}}{text}" for label, text in rows.items()),
            *(f"Note: {note.text}" for note in study.notes),
            f"Results are in {folder}",
        ]
    )


def _built(sizing: Sizing, name: str) -> str:
    if not sizing.units[name]:
        return f"{name}: none"
    size = {key: _rounded(value) for key, value in sizing.built(name).items()}
    if (device := sizing.case.hub.converters.get(name)) is None:
        text = f"{size['capacity_mwh']} MWh, {size['max_charge_mw']} MW in, {size['max_discharge_mw']} MW out"
    else:
        outputs = " and ".join(f"{size[f'max_{carrier}_out_mw']} MW of {carrier}" for carrier in device.outputs)
        text = f"up to {size['max_input_mw']} MW of {device.input}" + f" to {outputs}" * bool(outputs)
    return f"{name}: {_rounded(sizing.units[name])} units, {text}"


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _level_changes(study: HubStudy) -> list[str]:
    """The cost leaves out what stores lose or gain, so two costs compare only beside this."""
    stores = study.case.hub.storages
    changes = {name: level[-1] - stores[name].initial_level for name, level in study.levels_mwh.items()}
    return [f"{'+' * bool(mwh > 0)}{amount(mwh, 'MWh')} in {name}" for name, mwh in changes.items() if abs(mwh) > 1e-6]
