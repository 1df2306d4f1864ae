"""The geometry of radiation between surfaces: facets, their view factors, and the cavities."""
