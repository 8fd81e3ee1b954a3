"""The limits on files and messages. Each is far above real use; docs/scenarios.md lists them."""

MEGABYTE = 1 << 20

YAML_BYTES = 8 * MEGABYTE
YAML_DEPTH = 32
YAML_VALUES = 500_000
"""Keys and values in one file, counting every use of an alias in full."""

TABLE_BYTES = 256 * MEGABYTE
TABLE_ROWS = 3_000_000
TABLE_COLUMNS = 10_000
TABLE_LINE_CHARACTERS = 1 << 20
TABLE_TITLE_LINES = 100

MATRIX_FILE_BYTES = 128 * MEGABYTE
MATRIX_SIDE = 1_000
"""States, disturbances or outputs."""

COMMONROAD_BYTES = 64 * MEGABYTE
XML_TAGS = 4_000_000
BAG_MESSAGES = 3_000_000
"""On the topics that are read."""

MESSAGE_BYTES = 128 * MEGABYTE
PLAN_POSES = 100_000
OBJECT_PATHS = 100
VEHICLES = 10_000
POLYGON_VERTICES = 200
NAME_CHARACTERS = 200

EQUATION_CHARACTERS = 500_000
"""In all the equations of a system together."""
PARAMETERS = 10_000
SECONDS = 1e9
DRIVING_SECONDS = 3_600.0
COORDINATE_METRES = 1e8
SIZE_METRES = 1e4
SPEED = 1e3
REACTION_SECONDS = 10.0
BRAKING = (0.1, 100.0)
"""The least and the greatest deceleration (m/s^2)."""

SWEEP_KEYS = 4
SWEEP_POINTS = 10_000
RANDOM_RUNS = 1_000
