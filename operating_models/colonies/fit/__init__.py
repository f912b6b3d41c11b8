"""Conditioning the colony models on counts."""
