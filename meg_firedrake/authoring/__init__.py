"""The course as files: notebooks built from their sources, copies for students, and homework. Needs no Firedrake."""
