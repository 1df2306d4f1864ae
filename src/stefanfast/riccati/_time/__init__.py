"""Time steps, and the equation that each of them poses."""
