# A made-up region. Replace its files by your own, one at a time, and run `hyflow check` after each.
format_version: 1
timezone: Europe/Vienna
country: AT      # for public holidays
crs: EPSG:4326   # of coordinates in files that state none
made_up: true    # remove this once the data are real

# files:                             # files and columns that have other names
#   substations: {file: Umspannwerke.shp, columns: {voltage_kv: U_N}}
# series:                            # in place of the columns of series.csv
#   electricity_price: {file: prices.csv, column: Austria}
