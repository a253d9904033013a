"""The meg-firedrake command."""
