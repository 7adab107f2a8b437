"""HiGHS as it is set up and run for hubs."""

import logging

import highspy
import numpy as np

from hyflow.errors import HyflowError
from hyflow.highs_options import set_options
from hyflow.model.base import Floats

_log = logging.getLogger(__name__)

SEARCH_SECONDS = 600.0
MIP_TOLERANCE = 1e-7  # at 1e-9, HiGHS cuts off a household's optimum and still calls its answer optimal
_STATUS = highspy.HighsModelStatus
_LEAN_SEARCH = {  # on models as small as a hub's, these aids take several times as long as the search itself
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
    "mip_root_presolve_only": True,
    "presolve_rule_off": 1 << 15,  # probing
}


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


def search_leanly(highs: highspy.Highs) -> None:
    """Switch off the aids of branch and bound. This only saves time, so a release of HiGHS may lack an option."""
    for option, value in _LEAN_SEARCH.items():
        if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
            _log.debug("HiGHS %s refuses the option %s", highs.version(), option)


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
