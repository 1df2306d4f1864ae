"""The asv suite. asv imports this folder alone, so it uses nothing else of `bench`."""
