"""Technologies and carriers that a region or a scenario defines, or changes in the shipped table."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from hyflow.io.text import name_key
from hyflow.model.base import Frozen
from hyflow.model.technologies import Role
from hyflow.settings.quantities import EurPerMwh, Megawatts


def _keyword(name: str) -> str:
    if not name or name != name_key(name):
        raise ValueError(
            f"must be in lower case, with underscores between words, such as {name_key(name) or 'my_name'}"
        )
    return name


def _colour(text: str) -> str:
    if len(text) != 7 or text[0] != "#" or text[1:].strip("0123456789abcdefABCDEF"):
        raise ValueError('must be written as "#rrggbb", with the quotes')
    return text


Keyword = Annotated[str, AfterValidator(_keyword)]
Colour = Annotated[str, AfterValidator(_colour)]


class TechnologySettings(Frozen):
    """A kind of plant. A key that is left out keeps the value of the shipped technology of that name, if any."""

    role: Role | None = None
    """`must_run` follows a profile. A `generator` is dispatched. A `reservoir` has inflow, and its output counts as
    generation. A `store` has neither. A `converter` turns its `input` into its carrier. A `flexible_load` runs when
    its product is worth more than its electricity. A `load` takes its carrier whatever the price. A new technology
    needs a role."""
    carrier: str | None = None
    """What a plant burns, what a store holds, what a converter makes, or what a load takes. By default a must-run plant
    burns nothing, and a store or a load has electricity."""
    input: str | None = None
    """The carrier that a converter takes, and that its `capacity_mw` measures; by default electricity."""
    label: str | None = None
    """In the report; by default the name."""
    colour: Colour | None = None
    """In the report, as `"#rrggbb"`."""
    counts_as: Keyword | None = None
    """The technology that the results sum it under; by default itself."""
    renewable: bool | None = None
    """Whether its output counts towards the renewable share."""
    curtailable: bool | None = None
    """Whether redispatch may curtail it, as it may those in `plants.curtailable`."""
    variable: bool | None = None
    """Whether its output follows the weather, so that a new plant is refused unless there is a series for it."""
    profile: str | None = None
    """The series of plants that name none. A scenario may bring that series under `series`."""
    placed_by: Literal["area", "households"] | None = None
    """What `growth.renewables` spreads new plants by, within a state."""
    efficiency: float | None = Field(None, gt=0, le=20)
    """Output per unit of input, for plants that state none; by default 1. Of a store, each way. Of a reservoir, the
    electricity regained per unit pumped."""
    running_cost: Annotated[EurPerMwh, Field(ge=0)] | None = None
    """EUR per MWh that a generator, converter, reservoir or store puts out."""
    loss_per_hour: float | None = Field(None, ge=0, le=0.05)
    """Share of a store's content lost in an hour."""
    seasonal: bool | None = None
    """Whether a store that lasts `plants.seasonal_hours` follows a plan for the whole year."""
    follows_weather: bool | None = None
    """Whether a store gives only on cold days and takes only on warm ones."""
    product_value: EurPerMwh | None = None
    """EUR per MWh of what a flexible load makes."""
    waste_heat: float | None = Field(None, ge=0, lt=1)
    """District heat per unit of a converter's input, for plants that state no `heat_mw`. It may be cooled away."""
    max_share_of_use: float | None = Field(None, ge=0, le=1)
    """A cell's converters of this technology make at most this share of the cell's firm use of their carrier, in each
    step. That use is its demand and the fuel of its buildings' boilers, without dispatched plants and stores."""


class CarrierSettings(Frozen):
    """A fuel or other form of energy. Only electricity, gas and district heat have a grid."""

    label: str | None = None
    """In the report; by default the name."""
    colour: Colour | None = None
    """In the report, as `"#rrggbb"`."""
    price: float | str | None = None
    """EUR/MWh at which every cell can buy and sell it, or the name of a series. Without this or an
    `import_price` it must balance within each cell."""
    import_price: float | str | None = None
    """In place of `price`: EUR/MWh at which every cell can buy it but not sell it, or the name of a series."""
    max_import_mw: Megawatts | None = None
    """The most that each cell can buy at the `import_price`; by default any amount."""
    has_demand: bool | None = None
    """Whether its rows in the region's table of demand are served. By default they are left out."""
    co2_t_per_mwh: float | None = Field(None, ge=0)
    """Emissions of what is bought, which count in `co2_t` and pay the CO2 price."""
