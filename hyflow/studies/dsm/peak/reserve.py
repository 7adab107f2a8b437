"""The reserve against the forecast's error, as an extension of the hub's model."""

from dataclasses import dataclass

import numpy as np

from hyflow.hub.lp.model_builder import ModelBuilder, first_step, step_before


@dataclass(frozen=True)
class Reserve:
    """A second peak, which the battery could hold if from any step on the net load were higher by a margin.

    above[t] ≥ net load + appliances + margin − that peak is what the battery would then give, within its power. The
    level that would be left is at most the planned one, and left[t] ≤ left[t−1] − above·dt/η, or ·η while it charges.
    """

    def add(self, builder: ModelBuilder) -> None:
        variables, hours, k = builder.model.variables, builder.structure.step_hours, builder.structure.electricity
        peak = builder.variable("stressed_peak", lambda n, s: np.inf, cost=lambda n, s: n.extra["stressed_peak_cost"])
        builder.require("stressed_peak", variables["peak"] - peak <= 0)
        kept = builder.number(lambda n, s: n.extra["peak_kept"])
        builder.require("stressed_peak_so_far", step_before(peak) * kept - peak <= 0)
        use = variables[f"import{k}"] + variables[f"unserved{k}"] - variables[f"export{k}"] - variables["flexible0"]
        use = use - variables["charge0"]
        if not builder.structure.storages[0].lossless:
            use = use + variables["discharge0"]
        above = builder.variable("above", lambda n, s: n.max_discharge[:, 0], lambda n, s: -n.max_charge[:, 0])
        builder.require("above", above + peak - use >= builder.number(lambda n, s: n.extra["margin_mw"]))
        left, first = builder.variable("reserve_left", lambda n, s: np.inf), first_step(builder)
        builder.require("reserve_left", left - variables["level0"] <= 0)
        at_first = builder.number(lambda n, s: s.level_mwh[:, 0] * first)
        for name, factor in (
            ("reserve_drained", builder.number(lambda n, s: hours / n.discharge_efficiency[:, 0])),
            ("reserve_refilled", builder.number(lambda n, s: hours * n.charge_efficiency[:, 0])),
        ):
            builder.require(name, left - step_before(left) + factor * above <= at_first)
