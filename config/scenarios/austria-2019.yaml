# docs/austria.md says how the region is made, and docs/validation.md which of these settings are fitted.
name: austria-2019
description: Austria as it was in 2019, from open data.
region: austria

demand:
  national_sectors: [rail, pipelines, energy, feedstock, power_plants]

profiles: # fitted to the measured load of the odd calendar weeks
  round_the_clock_share: 0.5
  cooling_per_k: 0.035
  shifts:
    day_shift: {base: 0.3, start_hour: 6.5, end_hour: 19, saturday: 0.1}

plants:
  chp_must_run_share: 0.8
  gas_running_cost: 8

power:
  # Imports less exports by border, from E-Control. The model's own balance decides the sum.
  transit_gwh: {DE: 10848, CZ: 9287, CH: -3585, HU: -6185, SI: -5705, IT: -1226}
  reinforcement:
    enabled: true # the map lacks the cities' cables
