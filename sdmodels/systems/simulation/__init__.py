"""Monte Carlo simulation of a system, for what the analytic solution cannot give.

`run` is the entry point, and `effort` decides the number of histories. Independent blocks take the quick
path in `independent`. All other systems go through `sequential`, with `initial_state`, `event_clocks`,
`weather_periods` and `planned_outages`. `tally` and `occupancy` turn the histories into estimates.
"""
