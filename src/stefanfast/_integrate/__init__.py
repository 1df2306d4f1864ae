"""Time stepping of the plant: the stepper, step-size control and dense output."""
