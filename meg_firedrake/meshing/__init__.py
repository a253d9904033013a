"""From Gmsh files and from arrays to Firedrake meshes."""
