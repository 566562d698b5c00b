# yaml-language-server: $schema=scenario.schema.json
#
# A small heat utility that trades on a spot market. Replace its numbers and files with your own,
# and run `twin check` on this folder after each change. Units are in the names of the keys.
format_version: 1
# extends: small                  # or start from a bundled scenario, and list only what differs
name: my town
start: 2025-01-13T00:00Z
hours: 24
currency: EUR                     # a label

# Columns of CSV, TSV, xlsx or EPW files beside this one. `twin series` shows how one is read.
# Add `unit: kW` or `timezone: Europe/Berlin` where the file does not say, and `forecast_column`
# if you have recorded forecasts. The values here are made up.
series:
  outdoor: {file: series.csv, column: outdoor_c}
  heat: {file: series.csv, column: heat_mw}
  price: {file: series.csv, column: price_eur_mwh}

heat:
  # One row for each pair of supply and return pipes. For your own headers, add for example
  #   columns: {from_node: Start, to_node: End, diameter_m: "Inner diameter [mm]"}
  pipes:
    file: pipes.csv
  t_ground_c: 5
  t_supply_min_c: 65
  t_supply_max_c: 115
  t_supply_ramp_k_per_h: 10       # spares the pipes
  weather_curve:                  # the supply temperature of today's operation
    - {t_outdoor_c: -20, t_supply_c: 105}
    - {t_outdoor_c: 10, t_supply_c: 75}

# The customers' own valves set the flow, as in most towns, so plans steer the plants alone.
# Write `commanded` if your controller may also set each customer's valve.
control:
  substations: self-acting

# Each takes a share of a demand series. Where you know the walls, use `buildings` and `rooms`.
consumers:
  centre: {node: centre, series: heat, share: 0.5, t_return_c: 45}
  north: {node: north, series: heat, share: 0.3, t_return_c: 45}
  harbour: {node: harbour, series: heat, share: 0.2, t_return_c: 45}

chps:
  engine:
    node: plant
    region: [{p_mw: 2, q_mw: 4}, {p_mw: 10, q_mw: 20}]    # two corners: a back-pressure unit
    cost_per_mwh: 34              # per MWh of electricity
    heat_cost_per_mwh: 34         # per MWh of heat
    efficiency: 0.88
    fuel_co2_t_per_mwh: 0.20

# Its COP is 3.2 at `rated_at`, and follows the air and the water from there.
heat_pumps:
  air:
    node: plant
    q_max_mw: 4
    cop: 3.2
    t_source_c: outdoor
    rated_at: {t_source_c: 0, t_supply_c: 75, t_return_c: 40}

boilers:
  peak: {node: plant, q_max_mw: 20, heat_cost_per_mwh: 38, efficiency: 0.92, fuel_co2_t_per_mwh: 0.20}

tanks:
  store: {node: plant, capacity_mwh: 60, charge_max_mw: 8, discharge_max_mw: 8}

# With a market, no grid is needed. For one, see `grid`, `generators` and `renewables`.
markets:
  spot: {series: price, import_max_mw: 15, export_max_mw: 15}

prices:
  stored_heat_per_mwh: 20         # what heat left in pipes and tanks is worth at the end
