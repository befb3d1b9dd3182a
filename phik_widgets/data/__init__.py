"""A file or a frame goes in, count tables come out. Nothing here knows any statistics."""
