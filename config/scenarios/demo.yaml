description: A winter week in a small made-up region with all three grids.
region: demo
start: 2019-01-21
end: 2019-01-28
