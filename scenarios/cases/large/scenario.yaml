# A province in January: the IEEE 300-bus grid, four wind farms, and a city of 40 heat nodes with
# three CHP units at two sites. On windy nights their power decides how much wind is curtailed.
format_version: 1
name: large
start: 2025-01-06T00:00Z
hours: 24
currency: USD

# benchmarks/references/make_cases.py writes the series (synthetic and hourly, 35 days) and the three tables.
series:
  wind: {file: series.csv, column: wind_mw, timezone: UTC}
  load: {file: series.csv, column: load_mw, timezone: UTC}     # a sixth of the case's own load
  outdoor: {file: series.csv, column: outdoor_c, timezone: UTC}

grid:
  case: case300
  load_series: load
  with_generators: false
  reserve_up_mw: 310                       # the largest unit
  reserve_down_mw: 200
  # The case has no real ratings. These are about four fifths of what each line would carry
  # on the first day without them, so that they bind.
  lines:
    line32: {p_max_mw: 135}                # 16–42
    line170: {p_max_mw: 150}               # 133–137
    line178: {p_max_mw: 140}               # 137–140
    line181: {p_max_mw: 135}               # 137–188
    line269: {p_max_mw: 105}               # 231–237
    trafo42: {p_max_mw: 100}               # 231–226

# The case's 57 producing units at 15 % of their size, with the same marginal costs. Each has a
# floor of a quarter of its capacity, and ramps at 2 % a minute.
generators:
  file: generators.csv
  defaults: {efficiency: 0.38, fuel_co2_t_per_mwh: 0.34}

# Curtailment costs a lost certificate, and a rising penalty that spreads it over the farms.
renewables:
  W1: {bus: "42", series: wind, share: 0.3, p_max_mw: 420, curtailment_cost_per_mwh: 20, curtailment_cost_per_mw2h: 0.1}
  W2: {bus: "133", series: wind, share: 0.3, p_max_mw: 420, curtailment_cost_per_mwh: 20, curtailment_cost_per_mw2h: 0.1}
  W3: {bus: "198", series: wind, share: 0.2, p_max_mw: 280, curtailment_cost_per_mwh: 20, curtailment_cost_per_mw2h: 0.15}
  W4: {bus: "231", series: wind, share: 0.2, p_max_mw: 280, curtailment_cost_per_mwh: 20, curtailment_cost_per_mw2h: 0.15}

# Together 900 MW of heat; the city needs about 740 MW at −30 °C. Coal at 15 per MWh.
chps:
  CHP1:                                    # back-pressure: power is 0.6 of heat
    bus: "138"
    node: N01
    region: [{p_mw: 36, q_mw: 60}, {p_mw: 216, q_mw: 360}]
    p_ramp_mw_per_h: 324
    q_ramp_mw_per_h: 540
    cost_per_h: 550
    cost_per_mwh: 17
    heat_cost_per_mwh: 17
    cost_per_mw2h: 0.005
    heat_cost_per_mw2h: 0.002
    cross_cost_per_mw2h: 0.003
    efficiency: 0.88
    fuel_co2_t_per_mwh: 0.34
  CHP2:                                    # extraction: each MW of heat costs 0.15 MW of power
    bus: "138"
    node: N01
    region: [{p_mw: 70, q_mw: 0}, {p_mw: 260, q_mw: 0}, {p_mw: 215, q_mw: 300}, {p_mw: 58, q_mw: 80}]
    p_ramp_mw_per_h: 390
    q_ramp_mw_per_h: 450
    cost_per_h: 600
    cost_per_mwh: 33
    heat_cost_per_mwh: 4.95
    cost_per_mw2h: 0.01
    heat_cost_per_mw2h: 0.0003
    cross_cost_per_mw2h: 0.003
    efficiency: 0.42
    heat_fuel_weight: 0.15
    fuel_co2_t_per_mwh: 0.34
  CHP3:                                    # an older back-pressure unit across town
    bus: "120"
    node: N40
    region: [{p_mw: 20, q_mw: 40}, {p_mw: 120, q_mw: 240}]
    p_ramp_mw_per_h: 180
    q_ramp_mw_per_h: 360
    cost_per_h: 400
    cost_per_mwh: 17.5
    heat_cost_per_mwh: 17.5
    cost_per_mw2h: 0.008
    heat_cost_per_mw2h: 0.003
    cross_cost_per_mw2h: 0.004
    efficiency: 0.86
    fuel_co2_t_per_mwh: 0.34

heat:
  t_ground_c: 4
  t_supply_min_c: 70                       # hot tap water
  t_supply_max_c: 120                      # the rating of pre-insulated pipe
  t_return_min_c: 30
  t_return_max_c: 70
  weather_curve:
    - {t_outdoor_c: -30, t_supply_c: 115}
    - {t_outdoor_c: 5, t_supply_c: 78}
  # A trunk of 9 km with streets up to three pipes deep, sized for 55 Pa/m at full flow.
  pipes:
    file: pipes.csv
    P40: {from_node: N40, to_node: N03, length_m: 2500, diameter_m: 0.74, loss_w_mk: 0.78, wall_thickness_m: 0.008}

rooms:
  brick:                                   # 30 m² behind thick masonry
    volume_m3: 81
    air_changes_per_h: 0.7
    internal_gain_w: 120
    furniture_j_k: 450000
    radiator_w_k: 55
    surfaces:
      facade:
        area_m2: 22
        layers:
          - {resistance_m2k_w: 0.04}
          - {thickness_m: 0.02, conductivity_w_mk: 0.04, density_kg_m3: 30, specific_heat_j_kgk: 1400}
          - {thickness_m: 0.49, conductivity_w_mk: 0.8, density_kg_m3: 1800, specific_heat_j_kgk: 880}
      window: {area_m2: 6, layers: [{resistance_m2k_w: 0.26}]}
      inner:
        area_m2: 92
        faces: room
        layers: [{thickness_m: 0.07, conductivity_w_mk: 1.1, density_kg_m3: 2000, specific_heat_j_kgk: 890}]
  panel:                                   # 30 m² in a block of concrete sandwich panels
    volume_m3: 78
    air_changes_per_h: 0.8
    internal_gain_w: 120
    furniture_j_k: 450000
    radiator_w_k: 55
    surfaces:
      facade:
        area_m2: 20
        layers:
          - {resistance_m2k_w: 0.04}
          - {thickness_m: 0.06, conductivity_w_mk: 1.6, density_kg_m3: 2300, specific_heat_j_kgk: 900}
          - {thickness_m: 0.06, conductivity_w_mk: 0.05, density_kg_m3: 30, specific_heat_j_kgk: 1400}
          - {thickness_m: 0.12, conductivity_w_mk: 1.6, density_kg_m3: 2300, specific_heat_j_kgk: 900}
      window: {area_m2: 7, layers: [{resistance_m2k_w: 0.26}]}
      inner:
        area_m2: 90
        faces: room
        layers: [{thickness_m: 0.08, conductivity_w_mk: 1.6, density_kg_m3: 2300, specific_heat_j_kgk: 900}]

# 300,000 rooms at the ends of the streets, between 20 and 25 °C.
buildings:
  file: buildings.csv

prices:
  # A MWh of heat costs about 28 with its power, which saves about 18 at the generators.
  stored_heat_per_mwh: 10
