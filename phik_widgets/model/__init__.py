"""Settings as validated traits, results as read-only traits, and the worker between them."""
