# A made-up cascade, on real prices: a seasonal reservoir, a lake with a summer level, and a weekly basin.
price:
  file: data:prices/de-at-2011-2018.csv
  column: SpotPriceEUR
  unit: EUR/MWh
  time_column: HourUTC
  timezone: UTC
start: 2018-01-01
backtest_years: [2016, 2017]

reservoirs:
  top:
    capacity: 80 hm3
    initial_level: 50 hm3
    inflow:
      gauge: &gauge {file: data:weather/gepatschalm.csv, column: Qmm, max_gap: 31d}
      per_year: 110 hm3
      mean_until: 2011-01-01
    spill_to: middle
  middle:
    capacity: 30 hm3
    initial_level: 18 hm3
    min_level: [{from: 07-15, until: 09-15, value: 15 hm3}]
    inflow: {gauge: *gauge, per_year: 70 hm3, mean_until: 2011-01-01, steady: 0.3 m3/s}
    spill_to: bottom
  bottom:
    capacity: 4 hm3
    initial_level: 2 hm3
    inflow: {gauge: *gauge, per_year: 30 hm3, mean_until: 2011-01-01, steady: 1 m3/s}
    min_release: 0.5 m3/s

turbines:
  upper:
    from: top
    to: middle
    power: 110 MW
    flow: 30 m3/s
    availability: [{from: 04-10, until: 04-24, value: 0}]
  main: {from: middle, to: bottom, power: 240 MW, flow: 40 m3/s}
  lower: {from: bottom, power: 60 MW, flow: 35 m3/s}

pumps:
  pump: {from: middle, to: top, power: 100 MW, flow: 21 m3/s}
