"""From a scenario's measured series to profiles in MW."""

from collections.abc import Iterable, Mapping

from hyflow.assembly.given_columns import GivenColumn
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.assembly.yearly_means import whole_years
from hyflow.io.file_options import FileColumn
from hyflow.io.tables.headers import split_unit
from hyflow.io.tables.table import read_table
from hyflow.io.time.periods import YEAR
from hyflow.io.time.series import series_from
from hyflow.model.base import Floats, Note
from hyflow.model.technologies import Role, Technology
from hyflow.model.values import ProfileSum, Value

MEASURED_PLANTS = "measured.plants"
"""The setting, and the start of the profiles' names."""
_LEAST_GWH = 1e-6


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
    return registry.new(column.setting, measured_values_mw(column, registry, notes, modelled_mw))


def measured_values_mw(
    column: GivenColumn, registry: ProfileRegistry, notes: list[Note], modelled_mw: Value | None = None
) -> Floats:
    """As `measured_mw`, for a caller that makes its own profile of them."""
    part, given_mw, texts = column.on(registry.series.index, "MW", registry.given_steps)
    values_mw = registry.values(float(given_mw.mean()) if modelled_mw is None else modelled_mw)
    values_mw[part] = given_mw
    of_column = f", column {column.spec.column}: states no unit"  # a wide file would get a note for each
    notes += [Note("measured", text.replace(of_column, ": a column states no unit")) for text in texts]
    if len(given_mw) < len(values_mw):
        text = (
            f"{column.spec.path.name} covers {column.period}, so a run must lie within that. Outside it, for sizing "
            f"and the last horizons, {'its mean stands' if modelled_mw is None else 'modelled values stand'} in."
        )
        notes.append(Note("measured", text))
    return values_mw


def yearly_gwh_of(given_mw: Floats, modelled_gwh: float, registry: ProfileRegistry) -> float:
    """The yearly energy to state beside a measured series; above zero. Less than a year leaves the modelled one."""
    gwh = float(given_mw[whole_years(registry.series.index, registry.timezone)].mean()) * registry.hours_a_year / 1000
    choices = (gwh, modelled_gwh) if registry.period.length >= YEAR else (modelled_gwh, gwh)
    return next((choice for choice in choices if choice > 0), _LEAST_GWH)


def role_of(profile: str, technology: Technology) -> Role:
    """A plant whose output is measured is not dispatched, whatever its technology."""
    return "must_run" if profile.startswith(MEASURED_PLANTS) and technology.role != "load" else technology.role
