"""From keywords to a request, and from a request to the snapshot that every output shows."""
