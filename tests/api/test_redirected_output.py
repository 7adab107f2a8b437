import io
import sys

import pytest

from hyflow.cli.main import main


@pytest.mark.parametrize(("stream", "name", "status"), [("stdout", "load.csv", 0), ("stderr", "Přeštice.csv", 2)])
def test_letters_that_the_outputs_encoding_lacks_are_escaped(tmp_path, monkeypatch, stream, name, status):
    (tmp_path / "load.csv").write_text("time,Přeštice [MW]\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n", "utf-8")
    monkeypatch.setattr(sys, stream, redirected := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit) as stop:
        main(["inspect", str(tmp_path / name)])
    assert stop.value.code == status
    assert "P\\u0159eštice" in redirected.buffer.getvalue().decode("cp1252")
