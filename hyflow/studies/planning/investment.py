"""Payback and net present value of a yearly gain."""

from dataclasses import dataclass
from math import inf, isfinite

from hyflow.errors import InputError, argument


@dataclass(frozen=True)
class Appraisal:
    """It is paid at the start, and its gains and upkeep fall at the end of each year."""

    cost_eur: float
    upkeep_eur_per_year: float
    lifetime_years: float
    interest_rate: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not (isfinite(value) and value >= 0) or (name == "lifetime_years" and not value):
                raise InputError(f"{argument(name)} is {value:g}. Give a number above 0.")
        if self.interest_rate >= 1:
            raise InputError(f"{argument('interest_rate')} is {self.interest_rate:g}. Give a share, as 0.05 for 5 %.")

    def figures(self, gain_eur_per_year: float) -> dict[str, float]:
        """The payback is without interest, and infinite if the gain does not cover the upkeep."""
        net_eur, rate, years = gain_eur_per_year - self.upkeep_eur_per_year, self.interest_rate, self.lifetime_years
        annuities = (1 - (1 + rate) ** -years) / rate if rate else years
        return vars(self) | {
            "payback_years": self.cost_eur / net_eur if net_eur > 0 else inf,
            "net_present_value_eur": net_eur * annuities - self.cost_eur,
        }
