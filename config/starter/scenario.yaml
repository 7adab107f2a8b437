name: own-region
description: A summer week.
region: .
start: 2019-06-17
end: 2019-06-24
cells:
  merge_km: 0.5    # substations closer than this form one cell
