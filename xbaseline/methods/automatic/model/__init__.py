"""What `auto` learns from a set: the record, its stored forms, and applying it."""
