"""A run in blocks of weeks, against the unbroken one."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hyflow.assembly.scenario_files import load_scenario
from hyflow.results.folder import Checkpoint
from hyflow.settings.run import Blocks
from hyflow.simulation.clock import Clock, blocks_of
from hyflow.simulation.runner import simulate
from hyflow.simulation.workers import InProcess, open_workers

FORTNIGHT = {"step": "1h", "start": "2019-01-14", "end": "2019-01-28"}
NO_FLOWS = {"flows": {"power": False, "gas": False, "heat": False, "audited_steps": 0}}
IN_BLOCKS = {"blocks": {"weeks": 1, "lead_in_days": 1}}
SEAM = 7 * 24


def run(folder, *settings, workers=None, **options):
    scenario = load_scenario(
        "demo", {key: value for of in (FORTNIGHT, NO_FLOWS, *settings) for key, value in of.items()}
    )
    return simulate(scenario, folder, workers or InProcess(), **options)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return run(tmp_path_factory.mktemp("unbroken"))


@pytest.fixture(scope="module")
def in_blocks(tmp_path_factory):
    return run(tmp_path_factory.mktemp("blocks"), IN_BLOCKS)


@given(st.integers(1, 800 * 24), st.integers(0, 99), st.integers(1, 60), st.integers(0, 20), st.sampled_from([1, 48]))
def test_blocks_cover_the_run_in_whole_days(steps, first, weeks, lead_in_days, replan):
    clock = Clock(first, first + steps, 1.0, 48, replan, 1)
    blocks = blocks_of(Blocks(weeks=weeks, lead_in_days=lead_in_days), clock)
    assert [block.first for block in blocks] + [clock.end] == [first] + [block.end for block in blocks]
    for early, start, end in blocks:
        assert (early - first) % clock.day == (start - first) % clock.day == 0
        assert early == first or start - early >= 24 * lead_in_days
        assert 0 < end - start < 24 * 7 * (weeks + 1) + clock.day


def test_a_year_has_four_quarters():
    assert len(blocks_of(Blocks(weeks=13), Clock(0, 365 * 96, 0.25, 192, 96, 24))) == 4


def test_the_first_block_is_the_unbroken_run_and_the_second_is_near_it(unbroken, in_blocks):
    whole, pieced = (of.series("totals") for of in (unbroken, in_blocks))
    pd.testing.assert_frame_equal(whole[:SEAM], pieced[:SEAM], check_exact=True)
    assert not whole[SEAM:].equals(pieced[SEAM:])
    assert in_blocks.summary["cost_eur"] == pytest.approx(unbroken.summary["cost_eur"], rel=0.01)
    assert in_blocks.devices["cash_eur"].sum() == pytest.approx(-in_blocks.summary["cost_eur"])
    assert unbroken.summary["seams"] == []


def test_the_seam_is_what_the_stores_hold_beyond_their_accounts(unbroken, in_blocks):
    def held_beyond_accounts_mwh(of):
        return of.series("storage_level_mwh").iloc[-1].astype(float).sum() - of.devices["level_gain_mwh"].sum()

    (seam,) = in_blocks.summary["seams"]
    assert seam["time"] == "2019-01-21T00:00:00+01:00"
    gained_mwh = sum(seam["gained_mwh"].values())
    assert gained_mwh == pytest.approx(
        held_beyond_accounts_mwh(in_blocks) - held_beyond_accounts_mwh(unbroken), abs=0.1
    )
    assert seam["jumped_mwh"] >= abs(gained_mwh) > 1
    assert any(note["topic"] == "blocks" for note in in_blocks.summary["notes"])


def test_blocks_resume_on_other_workers_with_the_same_results(in_blocks, tmp_path, assert_same_results, monkeypatch):
    monkeypatch.setattr("hyflow.simulation.base_trade._DAYS_IN_TASK", 1)

    def stop(stage, done, steps):
        if done >= SEAM:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, IN_BLOCKS, progress=stop)
    assert Checkpoint.load(tmp_path).done == SEAM
    with open_workers(2) as workers:
        resumed = run(tmp_path, IN_BLOCKS, workers=workers)
        assert_same_results(resumed, in_blocks)
        assert resumed.summary["seams"] == in_blocks.summary["seams"]

        # The base scenario of a price response runs ahead at a worker, or in blocks of its own.
        grown = {"market.price_response": True, "market.slope_per_gw": 2, "demand.factors.electricity": 1.0}
        for name, blocks in (("ahead", {"end": "2019-01-16"}), ("blocks", IN_BLOCKS)):
            totals = run(tmp_path.parent / f"{tmp_path.name}-{name}", grown, blocks, workers=workers).series("totals")
            assert np.abs(totals["electricity_price"] - totals["reference_price"]).max() < 1e-6
