"""Fitting the two sardine components to their surveys and catches."""
