"""The Stefan problem on a moving mesh: materials, boundaries, actuators and mesh motion."""
