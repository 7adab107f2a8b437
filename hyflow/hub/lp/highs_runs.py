"""HiGHS as it is set up and run for hubs."""

import highspy
import numpy as np

from hyflow.errors import HyflowError
from hyflow.highs_options import set_options
from hyflow.model.base import Floats

SEARCH_SECONDS = 600.0
MIP_TOLERANCE = 1e-7  # at 1e-9, HiGHS cuts off a household's optimum and still calls its answer optimal
_STATUS = highspy.HighsModelStatus


def new_highs(tolerance: float, presolve: bool) -> highspy.Highs:
    highs = highspy.Highs()
    set_options(
        highs,
        output_flag=False,
        parallel="off",  # not `threads`: HiGHS refuses a number other than the first one used in a process
        presolve="on" if presolve else "off",
        primal_feasibility_tolerance=tolerance,
        mip_feasibility_tolerance=max(tolerance, MIP_TOLERANCE),
        mip_rel_gap=1e-8,
        mip_abs_gap=1e-9,
        simplex_dual_edge_weight_strategy=1,  # Devex: steepest edge costs more to set up than a warm solve takes
    )
    return highs


def optimal_values(highs: highspy.Highs) -> Floats | None:
    """The optimal values, or None if there are none."""
    highs.run()
    if highs.getModelStatus() == _STATUS.kTimeLimit:
        raise HyflowError(
            f"The search for a hub's on and off decisions found no proven optimum in {SEARCH_SECONDS:g} s. "
            "Plan over a shorter horizon, or allow a gap."
        )
    if highs.getModelStatus() not in (_STATUS.kOptimal, _STATUS.kInfeasible):
        highs.clearSolver()  # a borrowed basis can be singular
        highs.run()
    status = highs.getModelStatus()
    if status == _STATUS.kOptimal:
        return np.array(highs.getSolution().col_value)
    if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
        return None
    raise HyflowError(f"HiGHS stopped on a hub with the status {highs.modelStatusToString(status)}")
