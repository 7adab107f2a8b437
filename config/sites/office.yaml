# The load is a PIEG-Strom reference profile, and the PV is scaled from a plant of AEW Energie in Aargau.
# Sizes, appliances and the battery's price are assumed.
description: An office with PV, a battery, two pool cars and a water heater
load: {file: "data:sites/office.csv", unit: W, scale: 20}  # the file is for 1,000 kWh a year
generation:  # about 15,000 kWh a year
  {file: "data:sites/pv-site.csv", column: Generation_kW, unit: kW, stamps: end, scale: 0.24, any_year: true}
battery: {capacity: 12 kWh, power: 6 kW, wear_cost: 1 ct/kWh, investment: 6000 EUR}
appliances:
  pool_cars:
    kind: deferrable
    energy: 20 kWh
    max_power: 11 kW
    efficiency: 0.9
    earliest_start: "17:00"
    latest_end: "07:00"
    days: [mon, tue, wed, thu, fri]
  water_heater:
    {kind: deferrable, energy: 8 kWh, max_power: 3 kW, decay_per_hour: 0.00687, earliest_start: "07:00", latest_end: "07:00"}
tariff:
  spot: {file: "data:prices/smard-2019.csv", column: Österreich, any_year: true}
  fees: {certificates: 0.1 ct/kWh, grid: 4.659 ct/kWh, levies: 2.712 ct/kWh}  # Austrian, from the load-shifting thesis
  vat: 20 %
  feed_in: 3.5 ct/kWh  # assumed
  max_import: 30 kW
