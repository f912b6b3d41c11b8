"""Conditioning the sardine and anchovy models on surveys and catches."""
