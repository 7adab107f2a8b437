# Aspern on the same day with the equipment of 2030: more PV and heat pumps, and a battery.
# Figures from the HyFlow thesis (Montanuniversität Leoben), tables 11 and 15 to 17, the first 12 of its 48 steps.
format_version: 1
start: 2019-08-01 12:00
step: 15min
steps: 12
carriers:
  electricity:
    load: [-114.31, -116.29, -117.73, -118.67, -110.56, -110.87, -111.01, -111.09, -100.2, -100.38, -100.75, -101.17]
    price: [80, 50, 35.55, 51.65, 73.42, 64, 50, 34.57, 58.45, 65.14, 46, 46]
  heat:
    load: [28.72, 28.72, 28.72, 28.72, 28.71, 28.71, 28.71, 28.71, 28.87, 28.87, 28.87, 28.87]
    price: 50
  gas:
    load: [16.03, 16.04, 16.03, 16.03, 16.01, 15.99, 15.97, 15.94, 15.91, 15.87, 15.83, 15.79]
    price: 40
converters:
  ccgt:
    input: gas
    outputs: {electricity: 0.55, heat: 0.35}
    max_input: 395
  boiler:
    input: gas
    outputs: {heat: 0.99}
    max_input: 103.69
  heat_pump:
    input: electricity
    outputs: {heat: 3.0}
    max_input: 22.82
storages:
  battery: {carrier: electricity, capacity: 892, initial_level: 669, max_charge: 267.71, max_discharge: 267.71,
    charge_efficiency: 0.97, discharge_efficiency: 0.97, final_level: free}
  heat_store: {carrier: heat, capacity: 8923.7, initial_level: 4461.85, max_charge: 842.66, max_discharge: 842.66,
    charge_efficiency: 0.99, discharge_efficiency: 0.99, final_level: free}
first_exchange: -60
