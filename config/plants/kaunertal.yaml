# TIWAG's Kaunertal plant as one reservoir and one turbine: 392 MW, 280 GWh in store, 661 GWh a year.
# Power, flow, volume and yearly output are those of the source plants/hydro.xlsx. The head is taken as constant.
price:
  file: data:prices/de-at-2011-2018.csv
  column: SpotPriceEUR
  unit: EUR/MWh
  time_column: HourUTC
  timezone: UTC
start: 2018-01-01
backtest_years: [2013, 2014, 2015, 2016, 2017]

reservoirs:
  gepatsch:
    capacity: 139 hm3
    initial_level: 85 hm3 # assumed: about 60 % at New Year
    inflow:
      # The gauge measures one glacier stream of the catchment, so it gives the shape only.
      gauge: {file: data:weather/gepatschalm.csv, column: Qmm, max_gap: 31d}
      per_year: 327.8 hm3 # 661 GWh
      mean_until: 2011-01-01

turbines:
  prutz: {from: gepatsch, power: 392 MW, flow: 54 m3/s}
