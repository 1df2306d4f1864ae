"""A run's recipe and controller, in forms that a furnace can use without stefanfast."""
