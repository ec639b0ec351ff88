"""Protocols, which choose what a device presents next."""
