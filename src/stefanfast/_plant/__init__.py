"""The nonlinear Stefan problem on a moving mesh, and its time stepping."""
