"""A released path. The fit of sardine and anchovy is in `operating_models.fish.fit`."""
