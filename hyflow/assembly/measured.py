"""From a scenario's measured series to profiles in MW."""

from collections.abc import Iterable, Mapping

from hyflow.assembly.given_columns import GivenColumn
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.io.file_options import FileColumn
from hyflow.io.tables.layout import split_unit
from hyflow.io.tables.table import read_table
from hyflow.io.time.series import series_from
from hyflow.model.base import Note
from hyflow.model.values import ProfileSum, Value


def measured_columns(
    given: Mapping[str, FileColumn] | FileColumn, setting: str, timezone: str, names: Iterable[str] = ()
) -> dict[str, GivenColumn]:
    """The columns under a setting such as `measured.plants`, by name. One wide file is read once.

    Its headers lose their unit, unless they are among the known `names` as they stand, like `Mill (old)`.
    """
    if not isinstance(given, FileColumn):
        return {name: GivenColumn.read(f"{setting}.{name}", spec, timezone) for name, spec in given.items()}
    table, known = read_table(given.path, given), set(names)
    series = series_from(table, given, table.find(given.column) if given.column else None, timezone)
    columns = {}
    for header in series.frame:
        name = header if header in known else split_unit(header)[0].strip()
        name = header if name in columns else name
        columns[name] = GivenColumn(f"{setting}.{name}", given.model_copy(update={"column": header}), series, timezone)
    return columns


def measured_mw(
    column: GivenColumn, registry: ProfileRegistry, notes: list[Note], modelled_mw: Value | None = None
) -> ProfileSum:
    """The column in MW on the registry's axis. Outside its period `modelled_mw` stands in, by default its own mean.

    The period enters `registry.given_steps`, so a run beyond it is refused. A single `FileColumn` becomes a column
    through `GivenColumn.read`.
    """
    part, given_mw, texts = column.on(registry.series.index, "MW", registry.given_steps)
    values_mw = registry.values(float(given_mw.mean()) if modelled_mw is None else modelled_mw)
    values_mw[part] = given_mw
    notes += [Note("measured", text) for text in texts]
    if len(given_mw) < len(values_mw):
        text = (
            f"{column.spec.path.name} covers {column.period}, so a run must lie within that. Outside it, for sizing "
            f"and the last horizons, {'its mean stands' if modelled_mw is None else 'modelled values stand'} in."
        )
        notes.append(Note("measured", text))
    return registry.new(column.setting, values_mw)
