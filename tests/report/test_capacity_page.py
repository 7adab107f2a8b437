import hyflow


def test_a_region_without_states_has_its_band_on_the_page(awkward_run, tmp_path):
    hyflow.capacity(awkward_run, tmp_path, band_steps=1)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "band in the sampled steps" in page and "s mean band" not in page
