"""Sardine as two components, west and south of Cape Agulhas."""
