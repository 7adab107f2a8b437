# docs/how-to/hydrogen.md explains the settings. All figures are made up.
extends: demo
description: The demo's winter week with hydrogen for its industry, made from electricity or imported.

prices: # wide swings and expensive gas, so that every plant has its hours
  electricity_spread: 6
  gas_factor: 2

carriers:
  hydrogen: {import_price: 75}

growth:
  industry:
    hydrogen:
      demand_gwh: {iron_steel: 120, paper: 30}
      plants:
        hydrogen_electrolyser: {capacity_mw: 50, heat_mw: 0}
        hydrogen_storage: {capacity_mw: 25, storage_mwh: 300}

equipment:
  Eisenau:
    hydrogen_turbine: {capacity_mw: 10}
    methanation: {capacity_mw: 5}
  Gartenstadt: # its electrolyser's waste heat goes into the town's district heating
    hydrogen_demand: {capacity_mw: 1}
    hydrogen_electrolyser: {capacity_mw: 10}
    hydrogen_storage: {capacity_mw: 5, storage_mwh: 60}
    hydrogen_blending: {capacity_mw: 3}
    fuel_cell: {capacity_mw: 2}
