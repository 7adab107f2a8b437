import pandas as pd
import pytest

import hyflow
from tests.regions.net.made_up_nets import TWO_HOURS, run


def in_full(base, tmp_path, cell, device):
    changed = run(base.folder, tmp_path / cell, f"equipment.{cell}.New={device}")
    saved_eur = base.summary["redispatch_cost_eur"] - changed.summary["redispatch_cost_eur"]
    lost_mwh = (changed.series("totals") - base.series("totals"))["grid_loss_mw"]
    row = changed.devices.set_index("device").loc["New"]
    return (
        row["earnings_eur"],
        saved_eur + row["redispatch_cost_eur"],
        -lost_mwh @ base.series("totals")["electricity_price"],
    )


def test_a_load_is_worth_the_curtailment_that_it_avoids(congested, tmp_path, digest, hyflow_cli):
    before = digest(congested.folder)
    options = ("--technology", "load", "--capacity-mw", "0.5", "--out", tmp_path / "out", "--workers", "1")
    status, printed = hyflow_cli("siting", congested.folder, *options)
    assert status == 0 and "Best in both together: B3" in printed
    table = pd.read_csv(tmp_path / "out" / "siting.csv", index_col="cell")
    earnings_eur, saved_eur, _ = in_full(congested, tmp_path, "B3", "{technology: load, capacity_mw: 0.5}")
    assert list(table.loc["B3", ["earnings_eur", "grid_value_eur"]]) == pytest.approx(
        [earnings_eur, saved_eur], rel=0.02
    )
    assert list(table["grid_value_eur"][:3]) == [0, 0, 0] and saved_eur > 100
    assert digest(congested.folder) == before


@pytest.mark.parametrize("technology", ["battery", "wind"])
def test_earnings_are_those_of_a_full_run_on_both_sides_of_a_full_line(technology, congested, tmp_path):
    table = hyflow.siting(congested, technology, 1, out=tmp_path / "out", workers=1).cells.set_index("cell")
    for cell, tolerance in (("B2", 1e-4), ("B3", 0.1)):
        earnings_eur, _, losses_eur = in_full(
            congested, tmp_path, cell, f"{{technology: {technology}, capacity_mw: 1}}"
        )
        assert table["earnings_eur"][cell] == pytest.approx(earnings_eur, abs=tolerance * table["earnings_eur"].max())
        if cell == "B2":
            assert table["loss_value_eur"][cell] == pytest.approx(losses_eur, rel=0.1)
    assert table["earnings_eur"]["B3"] < 0.95 * table["earnings_eur"]["B2"]


def test_a_load_beyond_a_lines_limit_costs_the_grid(free, tmp_path):
    table = hyflow.siting(free, "load", 4, out=tmp_path / "out", workers=1).cells.set_index("cell")
    limit_mw = 0.9 * 3**0.5 * 20 * 0.1 - 0.1
    assert table["beyond_limits_mwh"].to_dict() == pytest.approx(
        {"B0": 0, "B1": 0, "B2": 0, "B3": 72 * (4 - limit_mw)}, rel=0.01
    )
    assert table["grid_value_eur"].idxmin() == "B3"


def test_a_heat_pump_is_rated_once_in_each_network(tmp_path):
    day = ("start=2019-01-21", "end=2019-01-22", "step=1h", "flows={audited_steps: 0, gas: false, heat: false}")
    base = run("demo", tmp_path / "base", *day, "clearing.enabled=false", "prices.electricity_factor=0.3")
    table = hyflow.siting(base, "heat_pump", 2, out=tmp_path / "out", workers=1).cells.set_index("cell")
    (cell,) = table["same_as"][table["same_as"] != ""].mode()
    earnings_eur, *_ = in_full(base, tmp_path, cell, "{technology: heat_pump, capacity_mw: 2}")
    assert table["earnings_eur"][cell] == pytest.approx(earnings_eur, rel=0.02) and earnings_eur > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("batery", 1), "Did you mean battery"), (("pv", 0), "above 0"), (("pv", 1, 2), "stores nothing")],
)
def test_a_device_that_cannot_be_is_refused(arguments, message, free, tmp_path):
    with pytest.raises(hyflow.InputError, match=message):
        hyflow.siting(free, *arguments, out=tmp_path / "out", workers=1)


def test_a_battery_that_would_follow_its_cells_load_is_not_rated(region, tmp_path):
    base = run(region, tmp_path / "base", *TWO_HOURS, "flows.audited_steps=0", "planning.strategy=own_load")
    with pytest.raises(hyflow.InputError, match="follow their cell's load"):
        hyflow.siting(base, "battery", 1, out=tmp_path / "out", workers=1)
