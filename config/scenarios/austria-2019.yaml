# docs/austria.md says how the region is made, and docs/validation.md which of these settings are fitted.
name: austria-2019
description: Austria as it was in 2019, from open data.
region: austria

demand:
  national_sectors: [rail, pipelines, energy, feedstock, power_plants]

power:
  # Imports less exports by border, from E-Control. The model's own balance decides the sum.
  transit_gwh: {DE: 10848, CZ: 9287, CH: -3585, HU: -6185, SI: -5705, IT: -1226}
  reinforcement:
    enabled: true # the map lacks the cities' cables
