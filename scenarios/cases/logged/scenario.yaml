# A village network as its register states it, with six days of logs. The logs are simulated, on a
# network that differs from this one; benchmarks/measured/make_example.py writes them.
format_version: 1
name: logged
start: 2025-01-13T00:00Z
hours: 144
steps: {network_s: 900, buildings_s: 900}      # as fine as the logs

series:
  outdoor: {file: series.csv, column: outdoor_c, forecast_column: outdoor_forecast_c}
  price: {file: series.csv, column: price_eur_mwh}

meters:
  sent: {kind: source, element: plant, variable: t_supply_c, file: plant.csv, column: T out}
  back: {kind: source, element: plant, variable: t_return_c, file: plant.csv, column: T back}
  flow: {kind: source, element: plant, variable: m_kg_s, file: plant.csv, column: Flow}
  school: {kind: consumer, element: school, variable: q_mw, file: school.csv, column: Energy}
  arriving: {kind: consumer, variable: t_supply_c, file: substations.csv}

heat:
  t_ground_c: 5
  t_supply_min_c: 68
  t_supply_max_c: 110
  t_supply_ramp_k_per_h: 10
  weather_curve:
    - {t_outdoor_c: -15, t_supply_c: 100}
    - {t_outdoor_c: 10, t_supply_c: 78}
  pipes:
    main: {from_node: plant, to_node: square, length_m: 1800, diameter_m: 0.21, loss_w_mk: 0.38}
    north: {from_node: square, to_node: church, length_m: 900, diameter_m: 0.132, loss_w_mk: 0.31}
    south: {from_node: square, to_node: station, length_m: 1100, diameter_m: 0.132, loss_w_mk: 0.31}
    school lane: {from_node: church, to_node: school, length_m: 600, diameter_m: 0.083, loss_w_mk: 0.25}
    farm road: {from_node: church, to_node: farm, length_m: 1000, diameter_m: 0.055, loss_w_mk: 0.21}
    quay street: {from_node: station, to_node: quay, length_m: 800, diameter_m: 0.083, loss_w_mk: 0.25}
    hill road: {from_node: station, to_node: hill, length_m: 700, diameter_m: 0.055, loss_w_mk: 0.21}

control:
  substations: self-acting

# Mean winter loads, from the bills. They only set who gets how much of the unmetered heat.
consumers:
  square: {node: square, q_mw: 1.2, t_return_c: 44, m_max_kg_s: 16}
  church: {node: church, q_mw: 0.6, t_return_c: 44, m_max_kg_s: 8}
  station: {node: station, q_mw: 0.7, t_return_c: 44, m_max_kg_s: 9}
  school: {node: school, q_mw: 0.5, t_return_c: 40, m_max_kg_s: 7}
  farm: {node: farm, q_mw: 0.2, t_return_c: 42, m_max_kg_s: 3}
  quay: {node: quay, q_mw: 0.6, t_return_c: 42, m_max_kg_s: 8}
  hill: {node: hill, q_mw: 0.2, t_return_c: 42, m_max_kg_s: 3}

heat_pumps:
  lake: {node: plant, q_max_mw: 4, cop: 2.8, heat_cost_per_mwh: 8}

boilers:
  gas: {node: plant, q_max_mw: 8, heat_cost_per_mwh: 62, efficiency: 0.92, fuel_co2_t_per_mwh: 0.2}

markets:
  spot: {series: price, import_max_mw: 3, export_max_mw: 0}

prices:
  stored_heat_per_mwh: 45
