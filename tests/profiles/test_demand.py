import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hyflow.errors import InputError
from hyflow.profiles.demand import DemandShapes, shape_key
from hyflow.profiles.heat import allocation_temperature, siglinde
from hyflow.settings.profiles import SECTOR_PATTERNS, ProfileSettings

ZONE = "Europe/Vienna"
KEYS = sorted(
    {shape_key(s, c, u) for s in SECTOR_PATTERNS for c in ("electricity", "gas") for u in ("heating", "other")}
)


def span(start, end, step="15min", zone=ZONE):
    return pd.date_range(start, end, freq=step, tz=zone, inclusive="left").tz_convert("UTC")


def weather(first=2019, last=2020):
    index = span(f"{first}", f"{last + 1}", "1h")
    return pd.Series(9 - 11 * np.cos(2 * np.pi * (index.dayofyear - 15) / 365), index)


def local(key, offset_k=0.0, **changes):
    index = span("2019", "2020")
    shapes = DemandShapes(index, ZONE, "AT", weather(), ProfileSettings(**changes))
    return pd.Series(shapes.shape(key, offset_k), index.tz_convert(ZONE))


def test_every_shape_sums_to_one_in_a_common_and_in_a_leap_year():
    index = span("2019", "2021")
    shapes = DemandShapes(index, ZONE, "AT", weather(), ProfileSettings(cooling_per_k=0.02))
    cars = shapes.cars()
    for values in [*map(shapes.shape, KEYS), cars.driving, cars.charging]:
        years = pd.Series(values / 4).groupby(index.tz_convert(ZONE).year)
        assert years.size().tolist() == [35040, 35136]
        assert years.sum().tolist() == pytest.approx([1, 1])
        assert values.min() >= 0


@settings(max_examples=10)
@given(st.sampled_from(KEYS), st.integers(0, 8700), st.sampled_from([1, 4, 12]))
def test_a_period_at_any_step_is_the_mean_of_the_years_quarter_hours(key, first_hour, quarters):
    year = local(key).iloc[4 * first_hour :][:48]
    period = DemandShapes(year.index[::quarters].tz_convert("UTC"), ZONE, "AT", weather()).shape(key)
    assert period == pytest.approx(year.to_numpy().reshape(-1, quarters).mean(axis=1))


@pytest.mark.parametrize(("key", "column"), [("H0", "h0_dyn"), ("G0", "g0"), ("L0", "l0")])
def test_standard_profiles_match_demandlib_where_the_clocks_never_change(key, column):
    from demandlib.bdew import ElecSlp

    with warnings.catch_warnings():
        theirs = ElecSlp(2019).slp_frame[column].to_numpy()
    no_breaks = ProfileSettings(christmas_activity=1, august_activity=1)
    ours = DemandShapes(span("2019", "2020", zone="UTC"), "UTC", "", weather(), no_breaks).shape(key) / 4
    until_christmas = slice(356 * 96)  # 23 December is a bridge day
    assert ours[until_christmas] == pytest.approx(theirs[until_christmas], rel=0.01)


def test_profiles_follow_the_clock_on_the_wall():
    h0 = local("H0")
    assert (len(h0.loc["2019-03-31"]), len(h0.loc["2019-10-27"])) == (92, 100)
    assert h0.loc["2019-03-26"].idxmax().time() == h0.loc["2019-04-02"].idxmax().time()
    assert h0.loc["2019-10-27"].between_time("02:00", "02:00").round(12).nunique() == 1


def test_work_rests_on_holidays_bridge_days_and_over_christmas():
    noon = local("two_shift").at_time("12:00").tz_localize(None)
    ascension, bridge, sunday, monday, christmas = (
        noon[f"2019-{day} 12:00"] for day in ("05-30", "05-31", "06-02", "06-03", "12-30")
    )
    assert ascension == pytest.approx(sunday)
    assert sunday < christmas < bridge < monday


@pytest.mark.parametrize("variant", [33, 34])
def test_siglinde_has_its_published_value_at_eight_degrees(variant):
    for profile, expected in {"HEF": 1, "GBD": 1, "GMF": 1, "GHD": 1, "HKO": 1.056}.items():
        assert siglinde(profile, variant, np.array([8.0])) == pytest.approx(expected, abs=1e-3)
        assert siglinde(profile, variant, np.array([-40.0, 40.0, 45.0])).min() > 0


def test_a_cold_day_is_remembered_for_three_more():
    assert allocation_temperature(np.array([0, -15, 0, 0, 0, 0.0])) == pytest.approx([0, -8, -4, -2, -1, 0])


def test_the_small_hours_belong_to_the_gas_day_before():
    index = span("2019-03-08", "2019-03-12", "1h")  # Friday to Monday
    constant_c = pd.Series(8.0, weather().index)

    def hours(**changes):
        return DemandShapes(index, ZONE, "AT", constant_c, ProfileSettings(**changes)).shape("heat_GBD").reshape(4, 24)

    by_gas_day, by_date = hours(), hours(siglinde_gas_day=False)
    assert by_gas_day[:, 7:23] == pytest.approx(by_date[:, 7:23], rel=1e-3)
    assert by_gas_day[1:, 1:5] == pytest.approx(by_date[:-1, 1:5], rel=1e-3)
    assert by_gas_day[:, 1:5].sum(axis=1).argmin() == 2  # offices heat least on Sunday morning, not on Saturday's


def test_a_cold_night_counts_for_the_gas_day_before():
    temperature_c = pd.Series(8.0, weather().index)
    temperature_c[span("2019-03-06 01:00", "2019-03-06 05:00", "1h")] = -4
    index = span("2019-03-04 06:00", "2019-03-07 06:00", "1h")
    days = DemandShapes(index, ZONE, "AT", temperature_c).shape("heat_HEF").reshape(3, 24).sum(axis=1)
    expected = siglinde("HEF", 34, 8 - 2 * np.array([0, 1, 0.5]) / 1.875)
    assert days / days[0] == pytest.approx(expected, rel=5e-3)


def test_a_colder_place_heats_longer_into_the_year():
    assert local("heat_HEF", -4).loc["2019-05"].sum() > 1.2 * local("heat_HEF").loc["2019-05"].sum()


def test_heat_runs_on_into_a_year_with_only_a_few_days_of_weather():
    index = span("2019-12-31", "2020-01-02", "1h")
    days = DemandShapes(index, ZONE, "AT", weather().loc[:"2020-01-03"]).shape("heat_HEF").reshape(2, 24).sum(axis=1)
    assert days[1] == pytest.approx(days[0], rel=0.02)


def test_cars_charge_in_the_evening_and_are_away_at_noon():
    index = span("2019-03-05", "2019-03-06", "1h")
    cars = DemandShapes(index, ZONE, "AT", weather()).cars()
    assert 17 <= cars.charging.argmax() <= 20
    assert cars.plugged_in[[2, 12]] == pytest.approx([0.8, 0.8 * 0.3], abs=0.02)
    assert cars.charging.sum() == pytest.approx(cars.driving.sum(), rel=0.01)


def test_a_new_sector_needs_a_pattern_and_keeps_the_others():
    with pytest.raises(InputError, match=r"profiles\.sector_patterns"):
        shape_key("data_centres", "electricity", "other")
    mine = ProfileSettings(sector_patterns={"data_centres": "constant"})
    assert [shape_key(s, "electricity", "other", mine) for s in ("data_centres", "households")] == ["constant", "H0"]


def test_unknown_countries_are_refused():
    index = span("2019-03-05", "2019-03-06")
    with pytest.raises(InputError, match="ISO code"):
        DemandShapes(index, ZONE, "Atlantis", weather())


def test_even_and_night_shares_move_energy_within_the_day():
    index = span("2019", "2020", zone="UTC")

    def households(**shares):
        shape = DemandShapes(index, "UTC", "", weather(), ProfileSettings(**shares)).shape("H0")
        return pd.Series(shape / shape.sum(), index)

    assert households(round_the_clock_share=1).to_numpy() == pytest.approx(1 / len(index))
    night = households(night_tariff_share=1)
    assert night.between_time("06:00", "21:45").sum() == pytest.approx(0)
    assert night.between_time("22:00", "01:45").sum() == pytest.approx(0.75)  # the first half of a falling ramp
