# A northern town in January: six buses, six heat nodes, one back-pressure CHP and a wind farm.
# On windy nights the CHP's power and the generators' floor leave too little room for the wind.
format_version: 1
name: small
start: 2025-01-06T00:00Z
hours: 24
currency: USD

# Synthetic and hourly, 35 days; benchmarks/references/make_cases.py writes them.
series:
  wind: {file: series.csv, column: wind_mw, timezone: UTC}
  load: {file: series.csv, column: load_mw, timezone: UTC}     # 190 MW at night, near 300 at peak
  outdoor: {file: series.csv, column: outdoor_c, timezone: UTC}

grid:
  # Enough for the loss of about half the wind farm, or a fifth of the peak load.
  reserve_up_mw: 60
  reserve_down_mw: 60
  # A meshed 110 kV ring. The ratings carry every normal dispatch, so that curtailment here comes
  # from the heat side and not from congestion.
  lines:
    L12: {from_bus: B1, to_bus: B2, x_pu: 0.16, p_max_mw: 160}
    L14: {from_bus: B1, to_bus: B4, x_pu: 0.22, p_max_mw: 160}
    L23: {from_bus: B2, to_bus: B3, x_pu: 0.06, p_max_mw: 160}
    L24: {from_bus: B2, to_bus: B4, x_pu: 0.18, p_max_mw: 120}
    L36: {from_bus: B3, to_bus: B6, x_pu: 0.04, p_max_mw: 160}
    L45: {from_bus: B4, to_bus: B5, x_pu: 0.06, p_max_mw: 120}
    L56: {from_bus: B5, to_bus: B6, x_pu: 0.12, p_max_mw: 160}
  loads:                                   # an industrial estate and two halves of the town
    D3: {bus: B3, series: load, share: 0.2}
    D4: {bus: B4, series: load, share: 0.4}
    D5: {bus: B5, series: load, share: 0.4}

# Together they cover the peak load and its reserve with no wind. Each ramps fast enough to give
# its part of the reserve within ten minutes.
generators:
  G1:                                      # coal: cheap, 2 % a minute
    bus: B1
    p_min_mw: 30
    p_max_mw: 200
    p_ramp_mw_per_h: 240
    cost_per_h: 300
    cost_per_mwh: 28
    cost_per_mw2h: 0.03
    efficiency: 0.38
    fuel_co2_t_per_mwh: 0.34
  G2:                                      # gas engines: dearer, 7 % a minute
    bus: B2
    p_min_mw: 10
    p_max_mw: 130
    p_ramp_mw_per_h: 540
    cost_per_h: 150
    cost_per_mwh: 42
    cost_per_mw2h: 0.05
    efficiency: 0.44
    fuel_co2_t_per_mwh: 0.20

renewables:
  # A lost certificate per MWh, and a rising penalty that spreads what cannot be avoided.
  W1:
    bus: B6
    series: wind
    p_max_mw: 150
    curtailment_cost_per_mwh: 20
    curtailment_cost_per_mw2h: 0.3

chps:
  # Power is 0.6 of heat, as for a large steam turbine. The rooms need 128 MW at −30 °C and the
  # pipes lose 2 MW; the rest lets it charge them. Fuel at 15 per MWh gives 17 per MWh of output.
  CHP1:
    bus: B6
    node: N1
    region: [{p_mw: 18, q_mw: 30}, {p_mw: 96, q_mw: 160}]
    p_ramp_mw_per_h: 144                   # 2.5 % a minute
    q_ramp_mw_per_h: 240
    cost_per_h: 250
    cost_per_mwh: 17
    heat_cost_per_mwh: 17
    cost_per_mw2h: 0.012                   # efficiency falls a little toward full load
    heat_cost_per_mw2h: 0.004
    cross_cost_per_mw2h: 0.006
    efficiency: 0.88
    fuel_co2_t_per_mwh: 0.34

heat:
  t_ground_c: 4
  t_supply_min_c: 70                       # hot tap water
  t_supply_max_c: 120                      # the rating of pre-insulated pipe
  t_return_min_c: 30                       # substations cannot cool further
  t_return_max_c: 70                       # the turbine's condenser needs cool water
  weather_curve:                           # keeps the valves near two thirds open
    - {t_outdoor_c: -30, t_supply_c: 115}
    - {t_outdoor_c: 5, t_supply_c: 78}
  # Sized for under 2 m/s at full flow. The plant lies outside the town, so water takes two to three
  # hours to reach the far end. Losses and walls are those of pre-insulated steel pipe.
  pipes:
    P12: {from_node: N1, to_node: N2, length_m: 4500, diameter_m: 0.70, loss_w_mk: 0.75, wall_thickness_m: 0.008}
    P23: {from_node: N2, to_node: N3, length_m: 2000, diameter_m: 0.50, loss_w_mk: 0.60, wall_thickness_m: 0.0063}
    P24: {from_node: N2, to_node: N4, length_m: 1800, diameter_m: 0.50, loss_w_mk: 0.60, wall_thickness_m: 0.0063}
    P35: {from_node: N3, to_node: N5, length_m: 900, diameter_m: 0.25, loss_w_mk: 0.42, wall_thickness_m: 0.005}
    P36: {from_node: N3, to_node: N6, length_m: 1500, diameter_m: 0.45, loss_w_mk: 0.56, wall_thickness_m: 0.0063}

rooms:
  # 30 m² in a brick block with some insulation added: it loses 51.5 W/K, or 82 W/m² net at −30 °C.
  room:
    volume_m3: 81
    air_changes_per_h: 0.7
    internal_gain_w: 120                   # 4 W/m²
    furniture_j_k: 450000                  # 15 kJ/K per m² of floor
    radiator_w_k: 55                       # meets −30 °C with water at a mean of 65 °C
    surfaces:
      facade:
        area_m2: 24                        # with its share of gables and roof
        layers:
          - {resistance_m2k_w: 0.04}
          - {thickness_m: 0.025, conductivity_w_mk: 0.04, density_kg_m3: 30, specific_heat_j_kgk: 1400}
          - {thickness_m: 0.37, conductivity_w_mk: 0.8, density_kg_m3: 1800, specific_heat_j_kgk: 880}
          - {thickness_m: 0.015, conductivity_w_mk: 0.7, density_kg_m3: 1600, specific_heat_j_kgk: 880}
      window:                              # double glazing, 2.6 W/m²K with the inside film
        area_m2: 6
        layers: [{resistance_m2k_w: 0.26}]
      slabs:                               # floor and ceiling, to the middle of 160 mm of concrete
        area_m2: 54
        faces: room
        layers: [{thickness_m: 0.08, conductivity_w_mk: 1.6, density_kg_m3: 2300, specific_heat_j_kgk: 900}]
      partitions:                          # to the middle of 120 mm of brick
        area_m2: 36
        faces: room
        layers: [{thickness_m: 0.06, conductivity_w_mk: 0.7, density_kg_m3: 1600, specific_heat_j_kgk: 880}]

# 1250 : 250 : 1100, times 20 to match the CHP. Fully open, a valve carries the heat for −30 °C
# with 50 K of cooling.
buildings:
  H4: {node: N4, room: room, count: 25000, m_max_kg_s: 300, t_min_c: 20, t_max_c: 25}
  H5: {node: N5, room: room, count: 5000, m_max_kg_s: 60, t_min_c: 20, t_max_c: 25}
  H6: {node: N6, room: room, count: 22000, m_max_kg_s: 264, t_min_c: 20, t_max_c: 25}

prices:
  # A MWh of heat costs 29 with its 0.6 MWh of power, which saves about 19 at the generators.
  stored_heat_per_mwh: 10
