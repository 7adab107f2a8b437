from hyflow.io.file_options import Reading
from hyflow.io.tables.table import read_table
from hyflow.io.time.series import series_from


def read_series(path, reading=None):
    return series_from(read_table(path, reading), reading or Reading())
