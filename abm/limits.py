"""Sizes beyond which a simulation is refused."""

MAX_AGENTS = 10_000_000
MAX_STEPS = 100_000_000
MAX_TRIPS = 2_000_000_000
MAX_RECORDED_TRIPS = 50_000_000
MAX_KNOWN_TIMES = 100_000_000
"""Commuters times roads."""
MAX_SLOTS = 100_000
"""Departure times times roads."""
MAX_DAY_RECORDS = 5_000_000
"""Days times roads."""
MAX_DELAYED_POSTINGS = 10_000_000
"""Steps of information delay times roads."""
