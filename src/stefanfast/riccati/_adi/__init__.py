"""Low-rank Newton-ADI, and the shifted sparse solves that both methods use."""
