# A region from a net alone: its cells are the net's buses.
format_version: 1
net: {net}
net_storages: given  # or market: they trade as batteries
timezone: {timezone}
# crs: EPSG:31287    # of the net's coordinates, if they are real and no degrees

# Remove this note once the scenario names your own series.
notes:
  - {{topic: series, text: "The electricity price, and the profiles of new PV and wind plants, are made up."}}
