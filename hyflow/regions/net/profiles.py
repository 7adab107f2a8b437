"""The time series in a net's file, on a region's axis."""

import pandas as pd

from hyflow.errors import InputError
from hyflow.io.nets.power_net import PowerNet
from hyflow.regions.net.plants import series_of

_STEPS = [pd.Timedelta(minutes=minutes) for minutes in (60, 30, 15, 5)]


def profiles_in_utc(file: PowerNet, timezone: str) -> pd.DataFrame | None:
    """The profiles on a regular axis, or None if the file's times are not those of a regular one in that zone."""
    if file.profiles is None or len(file.profiles) < 2:
        return None
    try:
        index = file.profiles.index.tz_localize(timezone, ambiguous="infer").tz_convert("UTC")
    except Exception:  # pandas raises pytz's errors or its own, by version
        return None
    step = index[1] - index[0]
    is_regular = step > pd.Timedelta(0) and ((index[1:] - index[:-1]) == step).all()
    return file.profiles.set_axis(pd.date_range(index[0], periods=len(index), freq=step)) if is_regular else None


def with_profiles(series: pd.DataFrame, file: PowerNet, timezone: str) -> pd.DataFrame:
    """The region's series and the net's profiles, over the period that both cover, at the finer step."""
    if file.profiles is None:
        return series
    if (profiles := profiles_in_utc(file, timezone)) is None:
        raise InputError(
            f"{file.path}: the times of its profiles are no regular steps in {timezone}. Set `timezone` in region.yaml "
            "to the zone that they are written in, or give them one step."
        )
    frames = [series, profiles.rename(columns=series_of)]
    steps = [frame.index[1] - frame.index[0] for frame in frames]
    step = next((usual for usual in _STEPS if not any(own % usual for own in steps)), _STEPS[-1])
    start = max(frame.index[0] for frame in frames).ceil("1h")
    end = min(frame.index[-1] + own for frame, own in zip(frames, steps, strict=True)).floor("1h")
    if end - start < pd.Timedelta(hours=2):
        first, last = (f"{time.tz_convert(timezone):%Y-%m-%d %H:%M}" for time in profiles.index[[0, -1]])
        raise InputError(
            f"{file.path}: its profiles run from {first} to {last}, and the region's series do not. Give "
            "electricity_price for that period, or as a constant with that `year`."
        )
    index = pd.date_range(start, end, freq=step, inclusive="left", name="time")
    return pd.concat([frame.resample(step).mean().dropna().reindex(index, method="ffill") for frame in frames], axis=1)
