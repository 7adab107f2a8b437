"""Unit commitment and ramp limits of a converter. `n` holds the hub's parameters, `s` its state."""

from hyflow.hub.arrays import RUNNING_MW
from hyflow.hub.limits import start_stop_mw, steps_held
from hyflow.hub.lp.investment import ChosenSize, Size
from hyflow.hub.lp.model_builder import Expression, ModelBuilder, first_step, step_before


def ramp_limits(builder: ModelBuilder, i: int, size: Size, power: Expression) -> None:
    """|input[t] − input[t−1]| ≤ ramp, or the minimum stable input at a start or stop. Bounds hold the first step."""
    ramp = size.scaled(lambda n, s: n.ramp_mw[:, i])
    rise, fall = power - step_before(power), step_before(power) - power
    later = {"step": slice(1, None)}
    if builder.structure.converters[i].committed:
        if isinstance(size, ChosenSize):  # the leap below is that of the largest size
            leap = size.scaled(lambda n, s: start_stop_mw(n)[:, i])
            builder.require(f"leap_up{i}", rise.isel(later) <= leap.isel(later))
            builder.require(f"leap_down{i}", fall.isel(later) <= leap.isel(later))
        start_stop_extra = builder.number(lambda n, s: start_stop_mw(n)[:, i] - n.ramp_mw[:, i])
        rise = rise - start_stop_extra * builder.model.variables[f"start{i}"]
        fall = fall - start_stop_extra * builder.model.variables[f"stop{i}"]
    builder.require(f"ramp_up{i}", rise.isel(later) <= ramp.isel(later))
    builder.require(f"ramp_down{i}", fall.isel(later) <= ramp.isel(later))


def commitment(builder: ModelBuilder, i: int, size: Size, power: Expression) -> None:
    """min_stable·on ≤ input ≤ max_input·on; on[t] − on[t−1] = start − stop;
    Σ start over the last min_up ≤ on; Σ stop over the last min_down ≤ 1 − on."""
    device = builder.structure.converters[i]
    on = builder.variable(
        f"on{i}",
        lower=lambda n, s: steps_held(n, s, running=True)[:, i],
        upper=lambda n, s: 1 - steps_held(n, s, running=False)[:, i],
        integer=True,
    )
    start = builder.variable(f"start{i}", upper=lambda n, s: 1.0)
    stop = builder.variable(f"stop{i}", upper=lambda n, s: 1.0)
    size.least_while(f"least_input{i}", power, lambda n, s: n.min_stable_input[:, i], on)
    builder.require(f"most_input{i}", power - builder.number(lambda n, s: n.max_input[:, i]) * on <= 0)
    was_on = builder.number(lambda n, s: (s.previous_input_mw[:, i] > RUNNING_MW) * first_step(builder))
    builder.require(f"switching{i}", on - step_before(on) - start + stop == was_on)
    starts = start.rolling(step=min(device.up_steps, builder.steps), min_periods=1).sum()
    stops = stop.rolling(step=min(device.down_steps, builder.steps), min_periods=1).sum()
    builder.require(f"min_up{i}", starts - on <= 0)
    builder.require(f"min_down{i}", stops + on <= 1)
