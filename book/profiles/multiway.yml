model:
  tensors:
    aus_tourism: [4, 4, 4, 4, 0]
    aus_retail: [12, 12, 4, 12, 0]
    nyc_taxi: [168, 6, 4, 41, 0]
    hangzhou_metro: [108, 6, 8, 47, 0]
    beijing_air: [24, 6, 8, 101, 4000]
  shuffles: 3
  gappy:
    hangzhou_metro: 108
    birmingham_parking: 18
  masks: 3
league:
  tensors:
    aus_tourism: [4, 4, 4, 4, 0]
    aus_retail: [12, 12, 4, 12, 0]
    nyc_taxi: [168, 6, 4, 41, 0]
    hangzhou_metro: [108, 6, 8, 47, 0]
    beijing_air: [24, 6, 8, 101, 4000]
  models: [LastValue, Climatology, Linear, Linear (seasonal), AR, TTDMD, Multiway, auto, TAR, NeT3, TSSNet, TTRNN]
  peers: [Chronos-2, statsforecast]
  limit: 60
  peer_limit: 300
  cycles:
    nyc_taxi: [24, 168]
    hangzhou_metro: [108, 756]
  published:
    hangzhou_metro: 108
    nyc_taxi: 24
published:
  tasks:
    ETT_1H: [ett_pair, "", 24, 168, 20]
    ETT_1D: [ett_pair, D, 7, 28, 20]
    ETT_1W: [ett_pair, W, 1, 13, 5]
    hospital: [hospital, "", 12, 12, 4]
    uci_air_quality_1H: [air_quality, "", 24, 168, 20]
    uci_air_quality_1D: [air_quality, D, 7, 28, 11]
  models: [Multiway, auto]
