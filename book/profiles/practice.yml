uncertainty:
  more_datasets: [city_weather, nyc_weather, us_employment, sf_traffic, exchange_rate, soil]
  models: [LastValue, Linear, TTDMD, auto]
  totals: {aus_tourism: [4, 13, 1], aus_retail: [12, 7, 6], nyc_taxi: [6, 8, 17]}
  counts: carparts
scoreboard:
  dataset: us_macro_koop
  horizons: [1, 8]
  more_datasets:
    exchange_rate: [3, 24]
    sf_traffic: [3, 24]
    soil: [1, 14]
    city_weather: [1, 14]
    imd_tmax: [3, 30]
    era5_uk: [3, 24]
  max_steps: 20000
  seeds: [0, 1, 2]
known_future:
  tasks:
    orange_juice: [1, 4, 5, null, null, null]
    new_england: [24, 48, 10, null, null, null]
    chicago_rail: [7, 14, 5, "2010", "2016-01-10", US]
  models: [Multiway, auto]
  ablated:
    orange_juice: [20, 40, 0]
    new_england: [0]
    chicago_rail: [0]
  draws: 3
