"""The flux through a boundary, and the vorticity."""

import firedrake as fd

from .._support.collective import collective
from .._support.integrals import assemble_integral
from ..domain.facets import BoundaryKey, FacetSet
from ..solvers.solution import Solution, flow_of


@collective
def flux(solution: Solution, boundary: BoundaryKey = "on_boundary") -> float:
    """The volume that leaves through a part of the boundary per unit time: negative at an inflow.

    It is the flux that the method conserves, which for EG, mEG and PR-mEG is that of the reconstructed velocity.

    Parameters
    ----------
    solution
        The result of :func:`solve`.
    boundary
        A marker, a name or a tuple of those. The whole boundary by default.

    Returns
    -------
    float
        The outward flux. In 2D it is per unit depth.

    Examples
    --------
    The shear flow u = (y, 0) enters through the left side, marker 1:

    >>> mesh = fd.UnitSquareMesh(4, 4)
    >>> x, y = fd.SpatialCoordinate(mesh)
    >>> shear = meg.solve(meg.StokesProblem(mesh, dirichlet={"on_boundary": (y, 0)}))
    >>> print(f"{meg.flux(shear, 1):.3f}")
    -0.500
    """
    density, mesh = flow_of(solution).normal_velocity, solution.space.mesh
    degree = solution.continuous.ufl_element().degree()
    return assemble_integral(FacetSet.named(mesh, boundary).restrict(density), fd.ds(mesh, degree=degree))


@collective
def vorticity(solution: Solution) -> fd.Function:
    """The curl of the velocity, from its weak gradient if it has jumps.

    Parameters
    ----------
    solution
        The result of :func:`solve`.

    Returns
    -------
    firedrake.Function
        A DG0 Function, or DG1 for a quadratic velocity: the scalar ∂u₂/∂x − ∂u₁/∂y in 2D, and a vector in 3D.

    Examples
    --------
    >>> mesh = fd.UnitSquareMesh(4, 4)
    >>> x, y = fd.SpatialCoordinate(mesh)
    >>> shear = meg.solve(meg.StokesProblem(mesh, dirichlet={"on_boundary": (y, 0)}))
    >>> print(f"{meg.sample(meg.vorticity(shear), (0.3, 0.4)):.3f}")
    -1.000
    """
    flow = flow_of(solution)
    G = flow.gradient
    spin = G - G.T
    curl = spin[1, 0] if G.ufl_shape == (2, 2) else fd.as_vector([spin[2, 1], spin[0, 2], spin[1, 0]])
    make_space = fd.VectorFunctionSpace if curl.ufl_shape else fd.FunctionSpace
    return fd.Function(
        make_space(flow.space.mesh, "DG", flow.continuous.ufl_element().degree() - 1), name="vorticity"
    ).interpolate(curl)
