# A made-up pumped-storage plant, on real prices: a lake of about 70 hours above a smaller basin.
price:
  file: data:prices/de-at-2011-2018.csv
  column: SpotPriceEUR
  unit: EUR/MWh
  time_column: HourUTC
  timezone: UTC
start: 2018-01-01
backtest_years: [2016, 2017]

reservoirs:
  lake:
    capacity: 20 hm3
    initial_level: 12 hm3
    inflow:
      gauge: {file: data:weather/gepatschalm.csv, column: Qmm, max_gap: 31d}
      per_year: 40 hm3
      mean_until: 2011-01-01
    spill_to: basin
  basin:
    capacity: 12 hm3
    initial_level: 6 hm3

turbines:
  main:
    from: lake
    to: basin
    power: 300 MW
    flow: 80 m3/s
    power_when_empty: 92 %
    reserve_up: 20 MW
  outlet: {from: basin, power: 20 MW, flow: 12 m3/s}

pumps:
  pump: {from: basin, to: lake, power: 290 MW, flow: 60 m3/s, power_when_empty: 92 %}
