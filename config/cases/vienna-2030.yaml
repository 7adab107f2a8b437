# The same district of Vienna with the equipment of 2030: more heat pumps, and a battery.
# Figures from the HyFlow thesis (Montanuniversität Leoben), tables 18 and 22 to 24.
format_version: 1
start: 2019-01-21 23:00
step: 15min
steps: 12
carriers:
  electricity:
    load: [56.45, 53.07, 49.85, 46.95, 44.3, 42.07, 40.44, 39.28, 38.42, 37.82, 37.38, 37.15]
    price: [80, 50, 35.55, 51.65, 73.42, 154, 50, 34.57, 58.45, 65.14, 46, 46]
  heat:
    load: [562.73, 562.73, 562.73, 562.73, 568.14, 568.14, 568.14, 568.14, 576.75, 576.75, 576.75, 576.75]
    price: 50
  gas:
    load: [16.03, 16.04, 16.03, 16.03, 16.01, 15.99, 15.97, 15.94, 15.91, 15.87, 15.83, 15.79]
    price: [51, 51, 51, 51, 40, 40, 40, 40, 40, 40, 40, 40]
converters:
  boiler:
    input: gas
    outputs: {heat: 0.99}
    max_input: 96.56
  heat_pump:
    input: electricity
    outputs: {heat: 3.0}
    max_input: 25.23
storages:
  battery: {carrier: electricity, capacity: 896.52, initial_level: 295.96, max_charge: 295.96, max_discharge: 295.96,
    charge_efficiency: 0.97, discharge_efficiency: 0.97, final_level: free}
  heat_store: {carrier: heat, capacity: 8923.7, initial_level: 4461.85, max_charge: 842.66, max_discharge: 842.66,
    charge_efficiency: 0.99, discharge_efficiency: 0.99, final_level: free}
first_exchange: 60
