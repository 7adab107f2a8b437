# The load is a PIEG-Strom reference profile, and the PV is scaled from a plant of AEW Energie in Aargau.
# Sizes, appliances and the battery's price are assumed.
description: A shop with PV, a battery, a cold room and a van
load: {file: "data:sites/shop.csv", unit: W, scale: 60}  # the file is for 1,000 kWh a year
generation:  # about 40,000 kWh a year
  {file: "data:sites/pv-site.csv", column: Generation_kW, unit: kW, stamps: end, scale: 0.64, any_year: true}
battery: {capacity: 24 kWh, power: 12 kW, wear_cost: 1 ct/kWh, investment: 11000 EUR}
appliances:
  cold_room: {kind: switchable, power: 3 kW, min_runtime: 10h, min_on: 2h, min_off: 1h}
  van:
    kind: deferrable
    energy: 25 kWh
    max_power: 11 kW
    efficiency: 0.9
    earliest_start: "18:00"
    latest_end: "06:00"
    days: [mon, tue, wed, thu, fri, sat]
tariff:
  spot: {file: "data:prices/smard-2019.csv", column: Österreich, any_year: true}
  fees: {certificates: 0.1 ct/kWh, grid: 4.659 ct/kWh, levies: 2.712 ct/kWh}  # Austrian, from the load-shifting thesis
  vat: 20 %
  feed_in: 3.5 ct/kWh  # assumed
  max_import: 60 kW
