name: own-net
region: .
start: "{start}"
end: "{end}"
step: {step}
clearing:
  enabled: false  # true: redispatch removes overloads, and plants then leave the net's values

# Your files may be of any period: set start and end within it.
# series:
#   electricity_price: prices.csv
# measured:       # series in place of the net's values, with a column for each name
#   loads: loads.csv
#   plants: plants.csv
