"""Colours, wording and layout, shared by the widgets and the report. No widget library is imported here."""
