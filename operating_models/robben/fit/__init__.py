"""Conditioning the Robben Island model on moult counts and tag records."""
