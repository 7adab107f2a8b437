# The load is a PIEG-Strom reference profile, and the PV is scaled from a plant of AEW Energie in Aargau.
# Sizes, appliances and the battery's price are assumed.
description: A house with PV, a battery, laundry, a dishwasher, a water heater and a car
load: {file: "data:sites/house.csv", unit: W, scale: 4}  # the file is for 1,000 kWh a year
generation:  # about 5,000 kWh a year
  {file: "data:sites/pv-site.csv", column: Generation_kW, unit: kW, stamps: end, scale: 0.08, any_year: true}
battery: {capacity: 4.5 kWh, power: 2.4 kW, wear_cost: 1 ct/kWh, investment: 2700 EUR}
appliances:
  washer: {kind: shiftable, profile: [0.35 kW], profile_step: 3h, earliest_start: "07:00", latest_end: "22:00"}
  dryer: {kind: shiftable, profile: [0.94 kW], profile_step: 3h, after: {appliance: washer, max_gap: 1h}}
  dishwasher: {kind: shiftable, profile: [0.34 kW], profile_step: 3h, earliest_start: "20:00", latest_end: "17:00"}
  water_heater:
    {kind: deferrable, energy: 6 kWh, max_power: 2 kW, decay_per_hour: 0.00687, earliest_start: "19:00", latest_end: "19:00"}
  car: {kind: deferrable, energy: 7 kWh, max_power: 3.7 kW, efficiency: 0.9, earliest_start: "18:00", latest_end: "07:00"}
tariff:
  spot: {file: "data:prices/smard-2019.csv", column: Österreich, any_year: true}
  fees: {certificates: 0.1 ct/kWh, grid: 4.659 ct/kWh, levies: 2.712 ct/kWh}  # Austrian, from the load-shifting thesis
  vat: 20 %
  feed_in: 3.5 ct/kWh  # assumed
  max_import: 11 kW
