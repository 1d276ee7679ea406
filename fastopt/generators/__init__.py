"""Seeded families of made-up instances, the same on every machine."""

from fastopt.generators.families import FAMILIES, generate

__all__ = ["FAMILIES", "generate"]
