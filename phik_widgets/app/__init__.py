"""The command line, and the page that it serves with Voila."""
