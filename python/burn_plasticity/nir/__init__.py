"""Exchanging spiking networks through NIR, the Neuromorphic Intermediate Representation.

It needs the extra `nir`. NIR's equations are in continuous time; `docs/spiking.md` says how they become steps.
"""

from ._export import to_nir
from ._import import from_nir

__all__ = ["from_nir", "to_nir"]
