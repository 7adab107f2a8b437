# Aspern at noon on a summer day of 2019, with a combined-cycle plant.
# Figures from the HyFlow thesis (Montanuniversität Leoben), tables 11 to 14, the first 12 of its 48 steps.
format_version: 1
start: 2019-08-01 12:00
step: 15min
steps: 12
carriers:
  electricity:
    load: [-63.76, -65.74, -67.18, -68.12, -67.71, -68.01, -68.15, -68.23, -66.89, -67.07, -67.44, -67.86]
    price: [80, 50, 35.55, 51.65, 73.42, 64, 50, 34.57, 58.45, 65.14, 46, 46]
  heat:
    load: [28.7, 28.7, 28.7, 28.7, 28.7, 28.7, 28.7, 28.7, 28.9, 28.9, 28.9, 28.9]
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
    max_input: 87.35
  heat_pump:
    input: electricity
    outputs: {heat: 3.0}
    max_input: 8
storages:
  heat_store: {carrier: heat, capacity: 8426.6, initial_level: 4213.3, max_charge: 842.66, max_discharge: 842.66,
    charge_efficiency: 0.99, discharge_efficiency: 0.99, final_level: free}
first_exchange: -60
