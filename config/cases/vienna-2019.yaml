# A district of Vienna on a winter night of 2019.
# Figures from the HyFlow thesis (Montanuniversität Leoben), tables 18 to 21.
# Its text has the devices draw 3.04 MW in the first step; its own table gives 60 - 55.96 = 4.04.
format_version: 1
start: 2019-01-21 23:00
step: 15min
steps: 12
carriers:
  electricity:
    load: [55.96, 52.58, 49.36, 46.46, 44.3, 42.07, 40.44, 39.28, 38.42, 37.82, 37.38, 37.15]
    price: [80, 50, 35.55, 51.65, 73.42, 154, 50, 34.57, 58.45, 65.14, 46, 46]
  heat:
    load: [562.73, 562.73, 562.73, 562.73, 568.14, 568.14, 568.14, 568.14, 576.75, 576.75, 576.75, 576.75]
    price: 50
  gas:
    load: [16.35, 15.82, 15.61, 15.45, 15.33, 15.27, 15.24, 15.25, 15.29, 15.36, 15.45, 15.56]
    price: [51, 51, 51, 51, 40, 40, 40, 40, 40, 40, 40, 40]
converters:
  boiler:
    input: gas
    outputs: {heat: 0.99}
    max_input: 96.56
  heat_pump:
    input: electricity
    outputs: {heat: 3.0}
    max_input: 8.84
storages:
  heat_store: {carrier: heat, capacity: 9315.7, initial_level: 6986.78, max_charge: 931.57, max_discharge: 931.57,
    charge_efficiency: 0.99, discharge_efficiency: 0.99, final_level: free}
first_exchange: 60
