"""Limits far above real use. Beyond them, input is refused before the work is done."""

MAX_FILE_BYTES = 100_000_000
MAX_POINTS = 2_000_000  # in one channel: nearly three hours at 200 samples a second
MAX_CHANNELS = 500
MAX_FILES = 50_000  # in a folder or an archive, with all that is inside it
MAX_UNPACKED_BYTES = 4_000_000_000
MAX_NESTING = 3  # archives in archives, or manifests that name manifests
MAX_SET_POINTS = 500_000_000
SHORTEST_STEP_S = 1e-5
LONGEST_STEP_S = 0.5
