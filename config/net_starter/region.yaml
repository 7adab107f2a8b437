# A region from a net alone: its cells are the net's buses.
format_version: 1
net: {net}
net_storages: given  # or market: they trade as batteries
timezone: {timezone}
# crs: EPSG:31287    # of the net's coordinates, if they are real and no degrees

# Replace series.csv or name your own files, and then remove this note.
# series:
#   electricity_price: {{file: prices.csv, column: Austria}}
notes:
  - {{topic: series, text: "The electricity price, and the profiles of new PV and wind plants, are made up."}}
