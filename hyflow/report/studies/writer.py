"""Writes a study's page, GeoPackage and QGIS project."""

from pathlib import Path

from hyflow.errors import InputError, argument
from hyflow.io.writers import atomic_write
from hyflow.report.studies.content import StudyPage
from hyflow.report.studies.layers import write_study_layers
from hyflow.report.studies.page import study_html
from hyflow.report.studies.pictures import background, pictures, placed
from hyflow.results.folder import LAYERS
from hyflow.results.run import Run

PAGE = "report.html"


def write_study(folder: Path, run: Run, page: StudyPage) -> None:
    """Write report.html, hyflow.gpkg and hyflow.qgs into `folder`. They stand alone; the run is only read."""
    if folder.resolve() == run.folder.resolve():
        raise InputError(f"{argument('out')}: {folder} holds the run itself. Name a new or empty folder.")
    region, maps = background(run), [placed(run, content) for content in page.maps]
    drawn, layers = pictures(maps), folder / LAYERS
    write_study_layers(layers, page.title + " (made-up data)" * run.summary["made_up"], region, maps, drawn)
    with atomic_write(folder / PAGE) as draft:
        draft.write_text(study_html(run, page, region, drawn, layers.with_suffix(".qgs").name), encoding="utf-8")
