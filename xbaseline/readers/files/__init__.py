"""From a path or a URL to bytes, lines and lazy arrays, whatever the format."""
