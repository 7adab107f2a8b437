"""Technologies and carriers as rows of data. The program branches on a technology's role, never on its name."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from hyflow.io.shipped import GEODATA
from hyflow.io.yaml_files import read_yaml
from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY, GAS

Role = Literal["must_run", "generator", "reservoir", "store", "converter", "flexible_load", "load"]
GENERATING_ROLES: tuple[Role, ...] = ("must_run", "generator", "reservoir")
"""The roles whose output counts as generation. Other stores' net charge counts as load."""
GRID_CARRIERS = (ELECTRICITY, GAS, DISTRICT_HEAT)
"""Any other carrier is gridless: each cell makes, buys and uses its own."""

Table = Literal["carriers", "technologies"]
Rows = Mapping[str, Mapping[str, Any]]
_TERMS_OF_SUPPLY = frozenset({"import_price", "max_import_mw", "has_demand"})


@dataclass(frozen=True)
class Technology:
    """`settings.technologies.TechnologySettings` describes the fields."""

    role: Role
    label: str
    counts_as: str
    colour: str = ""
    carrier: str = ELECTRICITY
    renewable: bool = False
    curtailable: bool = False
    variable: bool = False
    profile: str = ""
    placed_by: Literal["area", "households"] = "area"
    efficiency: float = 1.0
    running_cost: float = 0.0
    loss_per_hour: float = 0.0
    seasonal: bool = False
    follows_weather: bool = False
    product_value: float = 0.0
    input: str = ELECTRICITY
    waste_heat: float = 0.0
    max_share_of_use: float | None = None

    @property
    def burns_fuel(self) -> bool:
        return self.role in ("must_run", "generator") and self.carrier != ELECTRICITY

    @property
    def stores_energy(self) -> bool:
        return self.role in ("reservoir", "store")

    @property
    def has_bus(self) -> bool:
        """Whether a plant of it may connect to a bus of its own. A load does so only if it names one."""
        return (self.carrier if self.role == "load" else self.input) == ELECTRICITY

    @property
    def serves_district_heat(self) -> bool:
        """Whether its plants are of no use in a cell that feeds no district heating."""
        return self.carrier == DISTRICT_HEAT


@dataclass(frozen=True)
class EnergyCarrier:
    """`settings.technologies.CarrierSettings` describes the fields."""

    label: str
    colour: str = ""
    price: float | str | None = None
    co2_t_per_mwh: float = 0.0
    import_only: bool = False
    """Whether `price` is an `import_price`, at which nothing can be sold."""
    max_import_mw: float | None = None
    has_demand: bool = False


@cache
def _shipped_file() -> Mapping[str, Any]:
    return read_yaml(GEODATA / "technologies.yaml")


def shipped_rows() -> Mapping[str, Rows]:
    """The `carriers` and `technologies` of every run, as they are written. Some values name a setting."""
    return {table: _shipped_file()[table] for table in ("carriers", "technologies")}


def optional_rows() -> Mapping[str, Rows]:
    """The shipped `carriers` and `technologies` that show only in the runs that use them."""
    return _shipped_file()["optional"]


def rows_beneath(table: Table, users_rows: Rows) -> Rows:
    """The shipped rows that a user's rows change key by key.

    An optional row gives way to a definition of the user's own: a technology with a role, or a carrier that states
    none of the terms of its import and demand. So shipping one more never changes a scenario that has used its name.
    """

    def is_own(row: Mapping[str, Any]) -> bool:
        return "role" in row if table == "technologies" else not _TERMS_OF_SUPPLY & row.keys()

    own = {name for name, row in users_rows.items() if is_own(row)}
    return {**shipped_rows()[table], **{name: row for name, row in optional_rows()[table].items() if name not in own}}


def with_role(technologies: Mapping[str, Technology], *roles: Role) -> list[str]:
    """The names of the technologies that have one of these roles."""
    return [name for name, technology in technologies.items() if technology.role in roles]
