"""Limits on input, well above real use, so that a wrong or hostile file is refused at once."""

MB = 1_000_000

YAML_BYTES = 10 * MB
YAML_DEPTH = 30
YAML_ALIASES = 10_000
YAML_VALUES = 2_000_000  # with every alias written out
YAML_ITEMS = 100_000  # values in lists, other than plain numbers
EXTENDS_DEPTH = 20

FILE_BYTES = 100 * MB
WORKBOOK_BYTES = 400 * MB  # unpacked
TABLE_CELLS = 20_000_000
SERIES_VALUES = 2_000_000

HEAT_NODES = 5_000
BUSES = 10_000
ELEMENTS = 50_000  # in one table
RUN_STEPS = 2_000_000  # of the network
HORIZON_HOURS = 744
