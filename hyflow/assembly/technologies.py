"""The technologies and carriers of a scenario: the shipped rows, then the region's, then the scenario's own."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from hyflow.errors import InputError
from hyflow.io.text import some, suggest
from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY
from hyflow.model.region import Region
from hyflow.model.system import Build
from hyflow.model.technologies import (
    GENERATING_ROLES,
    GRID_CARRIERS,
    EnergyCarrier,
    Table,
    Technology,
    optional_rows,
    rows_beneath,
    shipped_rows,
    with_role,
)
from hyflow.settings.scenario import Scenario
from hyflow.settings.technologies import CarrierSettings, TechnologySettings


@dataclass(frozen=True, eq=False)
class Catalogue:
    """What plants can be, and what they can burn, make and store."""

    technologies: Mapping[str, Technology]
    carriers: Mapping[str, EnergyCarrier]

    @property
    def series_names(self) -> list[str]:
        """The profiles and prices that the rows name."""
        prices = [carrier.price for carrier in self.carriers.values() if isinstance(carrier.price, str)]
        return [technology.profile for technology in self.technologies.values() if technology.profile] + prices

    def technologies_of_run(self, of_plants: Collection[str], scenario: Scenario) -> dict[str, Technology]:
        """All technologies but the optional ones that neither a plant nor a row of the scenario names."""
        named = {*of_plants, *scenario.technologies}
        named |= {self.technologies[name].counts_as for name in named}
        optional = optional_rows()["technologies"]
        return {name: row for name, row in self.technologies.items() if name in named or name not in optional}


def with_regions_rows(scenario: Scenario, region: Region) -> Scenario:
    """The scenario with the region's technologies and carriers beneath its own."""

    def merged(of_region: Mapping[str, Mapping[str, Any]], of_scenario: Mapping[str, Any]) -> dict[str, Any]:
        rows = {name: row.model_dump(exclude_none=True) for name, row in of_scenario.items()}
        return {name: {**of_region.get(name, {}), **rows.get(name, {})} for name in {**of_region, **rows}}

    technologies, carriers = (
        merged(region.technologies, scenario.technologies),
        merged(region.carriers, scenario.carriers),
    )
    return scenario.model_copy(
        update={
            "technologies": {name: TechnologySettings(**row) for name, row in technologies.items()},
            "carriers": {name: CarrierSettings(**row) for name, row in carriers.items()},
        }
    )


def catalogue_of(scenario: Scenario) -> Catalogue:
    """Raises one InputError for all rows that cannot work."""
    carriers = {name: _carrier(row) for name, row in _rows(scenario, "carriers").items()}
    technologies, faults = {}, []
    for name, row in _rows(scenario, "technologies").items():
        if "role" in row:
            curtailable = row.get("curtailable", name in scenario.plants.curtailable)
            technologies[name] = Technology(**{"counts_as": name, **row, "curtailable": curtailable})
        else:
            hint = suggest(name, rows_beneath("technologies", {}))
            faults.append(f"technologies.{name}: is new, so it needs a role, such as must_run or store.{hint}")
    catalogue = Catalogue(technologies, carriers)
    for name, technology in technologies.items():
        if fault := _fault(technology, catalogue) or _converter_fault(technology, catalogue):
            faults.append(f"technologies.{name}: {fault}")
    for name, written in scenario.carriers.items():
        if fault := _carrier_fault(name, written, carriers[name]):
            faults.append(f"carriers.{name}.{fault}")
    if faults:
        raise InputError(*faults)
    return catalogue


def check_price_floors(names: Iterable[str], build: Build) -> None:
    """Only must-run plants that yield electricity alone can stop, since their fuel and heat are fixed beforehand."""
    technologies, plants = build.system.technologies, build.layers["plants"]
    must_run, faults = with_role(technologies, "must_run"), []
    for name in names:
        heating = plants["name"][(plants["technology"] == name) & (plants["heat_mw"] > 0)]
        if name not in must_run:
            hint = suggest(name, must_run) or f" Use one of {', '.join(must_run)}."
            fault = f"is no technology that must run.{hint}"
        elif technologies[name].burns_fuel:
            fault = (
                f"its plants would burn {technologies[name].carrier} while they stand still. Remove the floor, or use "
                "a technology with the role generator, which runs only when that pays."
            )
        elif len(heating):
            fault = (
                f"these plants would give district heat while they stand still: {some(heating)}. Remove the floor, "
                "or set their heat_mw to 0 under `equipment`."
            )
        else:
            continue
        faults.append(f"market.price_floors.{name}: {fault}")
    if faults:
        raise InputError(*faults)


def _rows(scenario: Scenario, table: Table) -> dict[str, dict[str, Any]]:
    def value(written: Any) -> Any:
        names_setting = (
            isinstance(written, str) and written.partition(".")[0] in Scenario.model_fields and "." in written
        )
        return attrgetter(written)(scenario) if names_setting else written

    users_rows = {name: row.model_dump(exclude_none=True) for name, row in getattr(scenario, table).items()}
    shipped = rows_beneath(table, users_rows)
    rows = {name: {key: value(cell) for key, cell in row.items()} for name, row in shipped.items()}
    for name, row in users_rows.items():
        rows[name] = rows.get(name, {"label": name.replace("_", " ").capitalize()}) | row
    # The user's rows keep their order, which is that of a hub's carriers, whatever optional rows are shipped.
    return {name: rows[name] for name in (*shipped_rows()[table], *users_rows, *shipped)}


def _carrier(row: Mapping[str, Any]) -> EnergyCarrier:
    fields = {key: value for key, value in row.items() if key != "import_price"}
    if "import_price" in row and "price" not in row:
        fields |= {"price": None if row.get("max_import_mw") == 0 else row["import_price"], "import_only": True}
    return EnergyCarrier(**fields)


def _carrier_fault(name: str, written: CarrierSettings, carrier: EnergyCarrier) -> str | None:
    """The key of a user's row that cannot work, and why."""
    given = written.model_dump(exclude_none=True)
    if name in GRID_CARRIERS:
        if prices := sorted(given.keys() & {"price", "import_price"}):
            return f"{prices[0]}: cannot be set. Change prices under `series` or `prices`."
        if terms := sorted(given.keys() & {"max_import_mw", "has_demand"}):
            return f"{terms[0]}: is only for carriers without a grid. Remove it."
    if "price" in given and "import_price" in given:
        return "import_price: cannot stand beside `price`, at which it is both bought and sold. Remove one of them."
    if "max_import_mw" in given and not carrier.import_only:
        return "max_import_mw: needs an `import_price`, and no `price`."
    return None


def _undefined(name: str, catalogue: Catalogue) -> str:
    hint = suggest(name, catalogue.carriers) or f" There are: {some(catalogue.carriers, 10)}."
    return f"{name} is not defined under `carriers`.{hint}"


def _converter_fault(technology: Technology, catalogue: Catalogue) -> str | None:
    """What is wrong with the keys that only a converter has."""
    limited = technology.max_share_of_use is not None
    if technology.role != "converter":
        stated = {
            "input": technology.input != ELECTRICITY,
            "waste_heat": technology.waste_heat,
            "max_share_of_use": limited,
        }
        key = next((key for key, is_stated in stated.items() if is_stated), None)
        return key and f"only a converter has `{key}`. Remove it."
    if technology.input not in catalogue.carriers:
        return f"its input {_undefined(technology.input, catalogue)}"
    if technology.input in (technology.carrier, DISTRICT_HEAT):
        return f"a converter cannot make {technology.carrier} from {technology.input}. Name another `input`."
    if technology.serves_district_heat and (technology.waste_heat or limited):
        return "a converter that makes district heat has neither `waste_heat` nor `max_share_of_use`. Remove the key."
    return None


def _fault(technology: Technology, catalogue: Catalogue) -> str | None:
    role, carrier = technology.role, catalogue.carriers.get(technology.carrier)
    if carrier is None:
        return f"its carrier {_undefined(technology.carrier, catalogue)}"
    if role == "converter" and technology.carrier == ELECTRICITY != technology.input:
        return f"a plant that makes electricity has the role generator, and {technology.input} as its `carrier`."
    if role in ("converter", "generator") and technology.carrier == ELECTRICITY:
        return f"a {role} needs the `carrier` that it {'makes' if role == 'converter' else 'burns'}."
    if role in ("reservoir", "flexible_load") and technology.carrier != ELECTRICITY:
        return f"a {role} takes electricity. Remove its `carrier`."
    if technology.burns_fuel and technology.carrier == DISTRICT_HEAT:
        return "a plant cannot burn district heat. Name another `carrier`."
    if role == "load" and technology.serves_district_heat:
        return "a load cannot take district heat. Add that to the region's demand, or under growth.industry."
    if role == "must_run" and technology.burns_fuel and carrier.max_import_mw is not None:
        return (
            f"a plant that must run needs any amount of its fuel. Remove carriers.{technology.carrier}.max_import_mw, "
            "or give it the role generator."
        )
    if role == "must_run" and technology.burns_fuel and carrier.price is None:
        return (
            f"a plant that must run needs a fuel with a price, and {technology.carrier} has none. "
            f"Set carriers.{technology.carrier}.price, or give it the role generator."
        )
    if role != "converter" and technology.efficiency > 1:
        return f"the efficiency of a {role} cannot be above 1."
    if technology.seasonal and carrier.import_only:
        return f"a seasonal store trades its carrier, and {technology.carrier} cannot be sold. Remove `seasonal`."
    if technology.seasonal and carrier.price is None:
        return f"a seasonal store needs a carrier with a price, and {technology.carrier} has none."
    if role in GENERATING_ROLES and technology.counts_as not in catalogue.technologies:
        return f"counts_as names no technology.{suggest(technology.counts_as, catalogue.technologies)}"
    return None
