# The test year: every setting of behaviour is that of austria-2019, and none is fitted to 2023.
extends: austria-2019
description: Austria as it was in 2023, from open data.
region: austria-2023

prices:
  co2_eur_per_t: 83.60 # the mean of the EEX auctions

plants:
  gas_stores: {start_level: 0.87, end_level: 0.93} # assumed
