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
