"""Which pairs' numbers may mislead, and why."""
