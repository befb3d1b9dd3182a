"""Views of a `PhikModel`, made of bqplot, ipywidgets and a few anywidget modules. No statistics here."""

from phik_widgets.versions import require_current

require_current("traitlets", "ipywidgets")
