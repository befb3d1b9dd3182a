"""Settings as validated traits, results as read-only traits, and the worker between them."""

from phik_widgets.versions import require_current

require_current("traitlets")
