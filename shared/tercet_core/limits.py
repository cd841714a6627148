"""Bounds on a collection, shared by the server that creates it and the SDKs that check it."""

MAX_KEYS = 250_000
MAX_KEY_LENGTH = 256
MAX_SPEC_BYTES = 32 << 20
MAX_PAIRS = 1_000
# Below this no population is large enough; above it there is no privacy left to speak of.
MIN_EPSILON = 0.001
MAX_EPSILON = 20.0
# These keep every variance in the user's units far from overflow and underflow.
MAX_WEIGHT = 1e15
MIN_RANGE_WIDTH = 1e-9
MAX_GRACE_HOURS = 24 * 90
MAX_RETENTION_DAYS = 36_500
ID_PATTERN = r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}"
MAX_SIZES = 256
MAX_QUESTIONS = 16
MAX_QUESTION_KEYS = 64
MAX_BANDS = 128
# A tally has three counts for each key in each band, so this keeps one near 12 MB in memory.
MAX_KEY_BANDS = 500_000
MAX_CELLS = 1 << 31
MAX_LABELS = 4
MAX_LABEL_LENGTH = 64
# Combinations of values. The more there are, the more a report's segment says about its sender.
MAX_SEGMENTS = 1_000
