"""What a study of a finished run writes: a page, a GeoPackage and a QGIS project."""

from hyflow.report.studies.content import StudyChart, StudyMap, StudyPage, StudyTable, StudyView
from hyflow.report.studies.writer import write_study

__all__ = ["StudyChart", "StudyMap", "StudyPage", "StudyTable", "StudyView", "write_study"]
