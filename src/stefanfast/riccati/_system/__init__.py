"""The user's system: checked, scaled, and with its algebraic part eliminated."""
