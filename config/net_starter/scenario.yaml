name: own-net
region: .
start: "{start}"
end: "{end}"
step: {step}
clearing:
  enabled: false  # true: redispatch removes overloads, and plants then leave the net's values

# measured:       # series in place of the net's values, with a column for each name
#   loads: loads.csv
#   plants: plants.csv
