"""Input checking, time axes, scaling, seasons, data sets and simulators."""
