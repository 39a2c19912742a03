"""How large a mapping may be. Each limit is far above a real show, and is checked before the work it bounds."""

FILE_BYTES = 4 << 20
NESTING = 20
VALUES = 400_000  # with every alias expanded
CHAINS = 256
CHAIN_PIXELS = 100_000
PIXELS = 500_000
UNIVERSES = 4096
REPAIRS = 200  # of one chain
CONTROLLERS = 256
SUPPLIES = 1024
SELECT_PRESETS = 32
LOOK_COLOURS = 32
SCENES = 500
SCHEDULE_ENTRIES = 100
NAME_CHARACTERS = 100
PROBLEMS = 100  # reported in one pass
REPEATS = 500  # of errors that are reported already, as aliases cause them
SENDERS = 64  # that have an Art-Net priority
