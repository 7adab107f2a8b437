# The carriers and technologies that every region knows. docs/reference/settings.md explains the keys, under
# `carriers` and `technologies`. A value such as `plants.gas_efficiency` is that setting of the scenario.
carriers:
  electricity: {label: Electricity, colour: "#0072b2", price: electricity_price}
  gas: {label: Gas, colour: "#b07d3c", price: gas_price, co2_t_per_mwh: prices.gas_co2_t_per_mwh}
  district_heat: {label: District heat, colour: "#d55e00"}

technologies:
  run_of_river: {role: must_run, label: Run of river, colour: "#56b4e9", renewable: true, variable: true}
  storage_hydro:
    role: reservoir
    label: Storage hydro
    colour: "#1f4e9c"
    renewable: true
    seasonal: true
    efficiency: plants.pumping_efficiency
    running_cost: plants.hydro_wear_cost
  wind: {role: must_run, label: Wind, colour: "#7fc8b5", renewable: true, variable: true, profile: wind}
  pv: {role: must_run, label: PV, colour: "#f2cf3a", renewable: true, variable: true, profile: pv, placed_by: households}
  biomass: {role: must_run, label: Biomass, colour: "#5c8a2e", renewable: true}
  gas:
    role: generator
    label: Gas
    colour: "#b07d3c"
    carrier: gas
    efficiency: plants.gas_efficiency
    running_cost: plants.gas_running_cost
  other: {role: must_run, label: Other, colour: "#8a929c"}
  industrial_gas:
    role: must_run
    label: Industrial gas
    colour: "#b07d3c"
    carrier: gas
    efficiency: plants.gas_efficiency
    counts_as: gas
  gas_storage:
    role: store
    label: Gas storage
    colour: "#d9b98a"
    carrier: gas
    seasonal: true
    follows_weather: plants.gas_storage_follows_weather
    running_cost: plants.gas_storage_cost
  heat_storage:
    role: store
    label: Heat storage
    colour: "#e8836b"
    carrier: district_heat
    loss_per_hour: heating.store_loss_per_hour
  battery:
    role: store
    label: Battery
    colour: "#7a5195"
    efficiency: plants.battery_efficiency
    running_cost: plants.battery_wear_cost
  heat_pump:
    role: converter
    label: Heat pump
    colour: "#009e73"
    carrier: district_heat
    efficiency: plants.large_heat_pump_cop
  electric_boiler:
    role: converter
    label: Electric boiler
    colour: "#cc79a7"
    carrier: district_heat
    efficiency: heating.boiler_efficiency
    counts_as: electric_heater
  electrolyser:
    role: flexible_load
    label: Electrolyser
    colour: "#17becf"
    efficiency: growth.electrolysers.efficiency
    product_value: growth.electrolysers.hydrogen_value

# These rows show in a run's results only where it uses them, and a user's own definition of one of these names takes
# its place. All their figures are assumed, and are on the lower heating value.
optional:
  carriers:
    hydrogen: {label: Hydrogen, colour: "#17becf", import_price: 150, has_demand: true} # 5 EUR/kg

  technologies:
    load: {role: load, label: Load, colour: "#444b54"}
    hydrogen_demand: {role: load, label: Hydrogen demand, colour: "#0e6f7a", carrier: hydrogen}
    hydrogen_electrolyser:
      role: converter
      label: Hydrogen electrolyser
      colour: "#17becf"
      carrier: hydrogen
      efficiency: 0.68
      waste_heat: 0.15
      running_cost: 2
    hydrogen_storage:
      role: store
      label: Hydrogen storage
      colour: "#7fdbe6"
      carrier: hydrogen
      running_cost: 3 # stands for compression
    hydrogen_turbine:
      role: generator
      label: Hydrogen turbine
      colour: "#0e8f9c"
      carrier: hydrogen
      efficiency: 0.4
      running_cost: 3
    fuel_cell: {role: generator, label: Fuel cell, colour: "#9467bd", carrier: hydrogen, efficiency: 0.5, running_cost: 5}
    hydrogen_blending:
      role: converter
      label: Hydrogen blending
      colour: "#6aa89a"
      input: hydrogen
      carrier: gas
      max_share_of_use: 0.032 # 10 % by volume, at 3.0 kWh/m³ against natural gas's 10
    methanation:
      role: converter
      label: Methanation
      colour: "#8c9a4b"
      input: hydrogen
      carrier: gas
      efficiency: 0.78
      running_cost: 10 # includes CO2 from biomass or the air
      max_share_of_use: 1
