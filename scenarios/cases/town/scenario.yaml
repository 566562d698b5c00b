# A town's heat utility over a whole year, for `twin appraise`. One plant has an air heat pump, wood
# and gas, and the customers' own valves set the flow.
format_version: 1
name: town
start: 2025-01-01T00:00Z
hours: 24
currency: EUR

# Synthetic and hourly, 365 days; benchmarks/references/make_cases.py writes them.
series:
  heat: {file: series.csv, column: heat_mw, timezone: UTC}
  price: {file: series.csv, column: price, timezone: UTC}
  outdoor: {file: series.csv, column: outdoor_c, timezone: UTC}

steps: {network_s: 900, buildings_s: 900}  # a third of the usual work, and fine enough for a year
control: {substations: self-acting, fine_hours: 1, hourly_hours: 12}

markets:
  spot: {series: price, import_max_mw: 20, export_max_mw: 0, import_fee_per_mwh: 15}

heat_pumps:
  air:
    node: plant
    q_max_mw: 4
    cop: 3.5
    t_source_c: outdoor
    rated_at: {t_source_c: -1, t_supply_c: 70, t_return_c: 35}
    heat_cost_per_mwh: 2

boilers:
  wood: {node: plant, q_max_mw: 6, heat_cost_per_mwh: 36}
  gas: {node: plant, q_max_mw: 18, heat_cost_per_mwh: 55, efficiency: 0.95, fuel_co2_t_per_mwh: 0.2}

heat:
  t_ground_c: 8
  t_supply_min_c: 65
  t_supply_max_c: 100
  weather_curve:
    - {t_outdoor_c: -12, t_supply_c: 95}
    - {t_outdoor_c: 12, t_supply_c: 78}
  pipes:
    main: {from_node: plant, to_node: centre, length_m: 3500, diameter_m: 0.35, loss_w_mk: 0.45, wall_thickness_m: 0.0056}
    hill: {from_node: centre, to_node: hill, length_m: 2500, diameter_m: 0.21, loss_w_mk: 0.35, wall_thickness_m: 0.0045}

consumers:
  centre: {node: centre, series: heat, share: 0.65, t_return_c: 42}
  hill: {node: hill, series: heat, share: 0.35, t_return_c: 38}

prices: {stored_heat_per_mwh: 32, co2_per_t: 80, interest_rate: 0.05}

options:
  tank:
    set:
      tanks.store: {node: plant, capacity_mwh: 60, charge_max_mw: 8, discharge_max_mw: 8}
    investment: 230000
    lifetime_years: 40
    upkeep_per_year: 1000
  larger heat pump:
    size: {key: heat_pumps.air.q_max_mw, from: 4, to: 12}
    investment_per_unit: 900000
    lifetime_years: 25
