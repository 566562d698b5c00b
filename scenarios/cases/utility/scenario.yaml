# A heat utility that trades on the spot market, and describes no grid. A ring main joins a plant
# (extraction CHP, boiler and tank) to four districts, a campus, and a heat pump at the sewage works.
format_version: 1
name: utility
start: 2025-01-06T00:00Z
hours: 168
currency: EUR

# Synthetic and hourly, 35 days; benchmarks/references/make_cases.py writes them.
series:
  heat: {file: series.csv, column: heat_mw, timezone: UTC}     # all districts, about 40 MW
  price: {file: series.csv, column: price, timezone: UTC}      # below zero on windy nights
  outdoor: {file: series.csv, column: outdoor_c, timezone: UTC}

markets:
  spot: {series: price, import_max_mw: 20, export_max_mw: 45, co2_t_per_mwh: 0.15}

chps:
  # Wood chips at 25 per MWh and 36 % condensing efficiency. A MW of heat costs 0.17 MW of power.
  chp:
    node: plant
    region: [{p_mw: 8, q_mw: 0}, {p_mw: 30, q_mw: 0}, {p_mw: 22.4, q_mw: 45}, {p_mw: 6, q_mw: 12}]
    p_ramp_mw_per_h: 54                    # 3 % a minute
    q_ramp_mw_per_h: 80
    cost_per_h: 120
    cost_per_mwh: 64
    heat_cost_per_mwh: 10.9
    cost_per_mw2h: 0.1
    heat_cost_per_mw2h: 0.003
    cross_cost_per_mw2h: 0.034
    efficiency: 0.36
    heat_fuel_weight: 0.17

boilers:
  # Gas at 50 per MWh. It covers the peak, or the loss of the CHP.
  boiler: {node: plant, q_max_mw: 50, heat_cost_per_mwh: 54, efficiency: 0.93, fuel_co2_t_per_mwh: 0.2}

heat_pumps:
  # From treated sewage. Grid tariff and upkeep come to 6 per MWh of heat.
  sewage: {node: works, q_max_mw: 12, cop: 3, heat_cost_per_mwh: 6}

tanks:
  # 4000 m³ at 45 K between top and bottom: five hours of demand.
  tank: {node: plant, capacity_mwh: 200, charge_max_mw: 30, discharge_max_mw: 30}

heat:
  t_ground_c: 6
  t_supply_min_c: 68                       # hot tap water
  t_supply_max_c: 100                      # the tank is not pressurised
  t_return_min_c: 30
  t_return_max_c: 65
  weather_curve:
    - {t_outdoor_c: -15, t_supply_c: 95}
    - {t_outdoor_c: 10, t_supply_c: 76}
  # Pre-insulated steel, sized for under 2 m/s. The ring runs north, east, south and west.
  pipes:
    main: {from_node: plant, to_node: north, length_m: 2600, diameter_m: 0.55, loss_w_mk: 0.62, wall_thickness_m: 0.0063}
    north_east: {from_node: north, to_node: east, length_m: 1500, diameter_m: 0.35, loss_w_mk: 0.48, wall_thickness_m: 0.0056}
    east_south: {from_node: east, to_node: south, length_m: 1300, diameter_m: 0.26, loss_w_mk: 0.42, wall_thickness_m: 0.005}
    north_west: {from_node: north, to_node: west, length_m: 1200, diameter_m: 0.35, loss_w_mk: 0.48, wall_thickness_m: 0.0056}
    west_south: {from_node: west, to_node: south, length_m: 1700, diameter_m: 0.26, loss_w_mk: 0.42, wall_thickness_m: 0.005}
    south_campus: {from_node: south, to_node: campus, length_m: 700, diameter_m: 0.21, loss_w_mk: 0.38, wall_thickness_m: 0.0045}
    works_west: {from_node: works, to_node: west, length_m: 600, diameter_m: 0.26, loss_w_mk: 0.42, wall_thickness_m: 0.005}

# Known only by their metered demand. Older districts return warmer water. The valves pass about
# 1.5 times the peak demand at the top of the weather curve.
consumers:
  north_town: {node: north, series: heat, share: 0.25, t_return_c: 42, m_max_kg_s: 110}
  east_town: {node: east, series: heat, share: 0.25, t_return_c: 38, m_max_kg_s: 100}
  old_town: {node: south, series: heat, share: 0.25, t_return_c: 46, m_max_kg_s: 120}
  west_town: {node: west, series: heat, share: 0.25, t_return_c: 40, m_max_kg_s: 105}

rooms:
  office:                                  # 25 m², insulated concrete
    volume_m3: 75
    air_changes_per_h: 1.0
    internal_gain_w: 100
    furniture_j_k: 350000
    radiator_w_k: 60                       # ample, to warm up after the night
    surfaces:
      facade:
        area_m2: 16
        layers:
          - {resistance_m2k_w: 0.04}
          - {thickness_m: 0.1, conductivity_w_mk: 0.04, density_kg_m3: 30, specific_heat_j_kgk: 1400}
          - {thickness_m: 0.18, conductivity_w_mk: 1.6, density_kg_m3: 2300, specific_heat_j_kgk: 900}
      window: {area_m2: 6, layers: [{resistance_m2k_w: 0.5}]}
      slabs:
        area_m2: 50
        faces: room
        layers: [{thickness_m: 0.1, conductivity_w_mk: 1.6, density_kg_m3: 2300, specific_heat_j_kgk: 900}]

buildings:
  offices:
    node: campus
    room: office
    count: 4000
    m_max_kg_s: 50
    t_min_c: 20
    t_max_c: 24
    setbacks: [{from_hour: 20, to_hour: 6, t_min_c: 17}]

prices:
  # The CHP's heat costs 11 to 20 in lost power, and the heat pump's 6 plus a third of the price.
  stored_heat_per_mwh: 20
