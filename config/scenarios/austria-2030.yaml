# Austria with the rules of the thesis for 2030. Calendar, weather and prices stay those of 2019, so that the two
# scenarios can be compared step by step: give --start and --end as dates of 2019.
extends: austria-2019
description: Austria with the plants, heating, batteries and cars of 2030, in the weather and prices of 2019.

growth:
  renewables:
    added_twh: {run_of_river: 5, wind: 10, pv: 11, biomass: 1} # Erneuerbaren-Ausbau-Gesetz
    full_load_hours: {pv: 1000} # assumed; today's figure counts only what is fed in
  heating:
    years: 11 # at the thesis's 6 % a year
    rest_to_district_heat: 1 # no oil or coal heating remains
  batteries:
    household_share: 1 # the thesis's 10 kWh a household
  cars:
    per_household: 0.3 # assumed, since the thesis's number is not known to us
    smart_share: 0
  electrolysers:
    capacity_mw: 0

power:
  new_lines:
    # The map has no 380 kV bus at Salzburg or Pongau, so the line runs through from end to end.
    Salzburg line: {from_bus: St. Peter, to_bus: Tauern, voltage_kv: 380, circuits: 2}
