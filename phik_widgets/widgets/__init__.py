"""Views of a `PhikModel`, made of bqplot, ipywidgets and a few anywidget modules. No statistics here."""
