import json

import pytest


def test_from_init_to_a_run(tmp_path, hyflow_cli):
    folder = tmp_path / "mine"
    assert hyflow_cli("init", folder)[0] == 0
    status, printed = hyflow_cli("init", folder)
    assert status == 2 and "is not empty" in printed
    status, printed = hyflow_cli("check", folder)
    assert status == 0 and "no faults. 4 cells" in printed
    status, printed = hyflow_cli("check", folder, "--set", "start=2021-01-01")
    assert status == 2 and "but the series run from 2019-01-01" in printed
    assert hyflow_cli("run", folder, "--end", "2019-06-18", "--workers", 1, "--out", tmp_path / "run")[0] == 0
    summary = json.loads((tmp_path / "run" / "summary.json").read_text(encoding="utf-8"))
    assert summary["checks"]["power_steps_failed"] == summary["energy_gwh"]["unserved"] == 0
    assert summary["energy_gwh"]["load"] == pytest.approx(370 / 365, rel=0.2)
