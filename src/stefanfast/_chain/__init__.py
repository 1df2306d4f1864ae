"""A run as a chain of meshes: when one is worn out, the next one, and what passes between them."""
