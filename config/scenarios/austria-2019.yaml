# docs/method/austria.md says how the region is made, and docs/validation/austria.md which of these settings are fitted.
name: austria-2019
description: Austria as it was in 2019, from open data.
region: austria

cells:
  merge_max_population: 100000 # assumed: the cities' substations have cells of their own

demand:
  national_sectors: [rail, pipelines, energy, feedstock, power_plants]
  distribution_loss_share: 0.034 # fitted: with the power flow's losses it gives those of E-Control

profiles: # fitted to the measured load of the odd calendar weeks
  round_the_clock_share: 0.5
  night_tariff_share: 0.055
  cooling_per_k: 0.035
  process_gas_weather_share: 0.24 # fitted to the daily gas use
  siglinde_gas_day: false # as it was fitted and validated
  shifts:
    day_shift: {base: 0.3, start_hour: 6.5, end_hour: 19.5, saturday: 0.1}

heating:
  smart_share: 0.05 # assumed: few heat pumps followed the price

plants: # fitted to the hours and sums of 2019, unless marked. No cost is in EUR, so that all suit any price level
  pumping_efficiency: 0.8
  hydro_wear_cost: 0
  reservoirs:
    availability: 0.7 # the measured output never passed 4.5 of 6.3 GW
    reserve_share: 0.25
    offer_rise: 1.8
    pumped_offer_rise: 0.06
    lower_basin_hours: 24
    season_weeks: 8
    cycled_share: 0.6 # E-Control: the content went from 0.70 to 2.67 of 3.28 TWh
    value_elasticity: 3
  chp_must_run_share: 0.9
  chp_free_share_of_peak: 0.2
  gas_running_cost: 0
  thermal:
    availability: 0.55 # Theiß and Korneuburg are kept as grid reserve
    fuel_surcharge: 0.15
    least_load: 0.5
    ramp_per_hour: 0.5 # assumed
    start_fuel_hours: 6
  gas_stores:
    start_level: 0.63 # as measured
    end_level: 0.98
    rate_per_k: 0.042 # fitted to the daily net charge

gas:
  compressors:
    fuel_from_flow: true
  entries:
    Baumgarten: {arrival_bar: 50} # assumed

power:
  border_flows: published # E-Control's monthly sums by neighbour. The model's own balance decides their total
  abroad_ohm_per_km: 0.15 # assumed: one 380 kV double line joins the tie lines of each neighbour
  reinforcement:
    enabled: true # the map lacks the cities' cables

clearing:
  secure_from_kv: 220
  border_cost: 5 # fitted: a shift also stands for the loop flows between neighbours, which cost nothing
