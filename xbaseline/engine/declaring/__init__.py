"""What a method or step is to the engine: its keywords, their rules, and its record."""
