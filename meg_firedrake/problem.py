"""The Stokes problem: the physics, with no word of how it is solved."""

import copy
from typing import Any

import firedrake as fd
import ufl
from ufl.core.expr import Expr
from ufl.domain import extract_domains

from .boundary import Boundary, Conditions
from .facets import WHOLE_BOUNDARY, BoundaryKey
from .geometry import assemble_integral, data_degree
from .validation import check_mesh, field, positive_number, whole_number


class StokesProblem:
    """Find u and p with −ν Δu + ∇p = f and div u = 0.

    Parameters
    ----------
    mesh
        A Firedrake mesh of straight-sided triangles or tetrahedra.
    viscosity
        The positive number ν. A Constant, here or in the data, is read anew at each solve.
    force
        f, as UFL, a Function, a Constant or a tuple. Zero by default.
    dirichlet
        The velocity, by boundary: ``{1: inflow, (3, 4): (0, 0)}``. A key is a marker, a name from
        :func:`read_mesh`, a tuple of those, or ``"on_boundary"`` for every facet that no other
        entry names. Where two parts meet, the later entry wins. By default the fluid sticks to
        the whole boundary; once any condition is given, every boundary facet must have one.
    traction
        The value of ν ∇u n − p n on open boundaries, with the same keys.
    quadrature_degree
        The degree of the rule that integrates the data. The default is 16 in 2D, and 14 in 3D
        (8 above 30,000 cells). Raise it for a force that varies sharply within a cell.

    Attributes
    ----------
    exact_velocity
        The velocity of a manufactured problem, and otherwise None.
    exact_pressure
        Likewise its pressure.
    """

    def __init__(
        self,
        mesh: fd.MeshGeometry,
        viscosity: float = 1.0,
        force: Any = None,
        dirichlet: Conditions | None = None,
        traction: Conditions | None = None,
        *,
        quadrature_degree: int | None = None,
    ) -> None:
        check_mesh(mesh)
        shape = (mesh.geometric_dimension,)
        self.mesh = mesh
        self._viscosity = _as_constant(viscosity)
        self._force = ufl.zero(*shape) if force is None else field(force, mesh, shape, "force")
        degree = data_degree(mesh) if quadrature_degree is None else quadrature_degree
        self.quadrature_degree = whole_number(degree, "quadrature_degree", 2)
        self.boundary = Boundary(mesh, dirichlet, traction)
        self.boundary.check_net_flux(self.quadrature_degree)
        self.exact_velocity: Expr | None = None
        self.exact_pressure: Expr | None = None

    @property
    def viscosity(self) -> float:
        """ν. To change it, see :meth:`with_viscosity`."""
        return positive_number(self._viscosity, "viscosity")

    @property
    def force(self) -> Expr:
        """f, as a UFL expression."""
        return self._force

    @classmethod
    def manufactured(
        cls,
        mesh: fd.MeshGeometry,
        velocity: Any,
        pressure: Any,
        viscosity: float = 1.0,
        *,
        open_boundary: BoundaryKey | None = None,
        quadrature_degree: int | None = None,
    ) -> "StokesProblem":
        """The problem that this velocity and pressure solve: derives the force and the boundary data.

        The exact traction is prescribed on `open_boundary`, and the exact velocity on the rest.
        """
        check_mesh(mesh)
        velocity = field(velocity, mesh, (mesh.geometric_dimension,), "velocity")
        pressure = field(pressure, mesh, (), "pressure")
        nu = _as_constant(viscosity)
        _check_divergence_free(gradient(velocity, mesh), mesh)
        force, traction = _derived_data(mesh, velocity, pressure, nu)
        problem = cls(
            mesh,
            nu,
            force,
            dirichlet={WHOLE_BOUNDARY: velocity},
            traction=None if open_boundary is None else {open_boundary: traction},
            quadrature_degree=quadrature_degree,
        )
        problem.exact_velocity, problem.exact_pressure = velocity, pressure
        return problem

    def with_viscosity(self, viscosity: float) -> "StokesProblem":
        """A copy with another ν. A manufactured problem keeps its solution; any other keeps its data."""
        other = copy.copy(self)
        other._viscosity = _as_constant(viscosity)
        if self.exact_velocity is not None:
            other._force, traction = _derived_data(
                self.mesh, self.exact_velocity, self.exact_pressure, other._viscosity
            )
            other.boundary = self.boundary.with_traction(traction)
        return other

    def __repr__(self) -> str:
        kind = "manufactured " if self.exact_velocity is not None else ""
        return f"<{kind}StokesProblem in {self.mesh.geometric_dimension}D, viscosity {self.viscosity:g}>"


def check_problem(problem: object) -> None:
    """Refuse anything but a StokesProblem."""
    if not isinstance(problem, StokesProblem):
        raise TypeError(
            f"Expected a StokesProblem, not {type(problem).__name__}. Make one with meg.StokesProblem(mesh, ...)."
        )


def gradient(expression: Expr, mesh: fd.MeshGeometry) -> Expr:
    """The gradient, also of a constant, for which UFL cannot tell the dimension."""
    if extract_domains(expression):
        return fd.grad(expression)
    return ufl.zero(*expression.ufl_shape, mesh.geometric_dimension)


def _as_constant(viscosity: Any) -> fd.Constant:
    number = positive_number(viscosity, "viscosity")
    return viscosity if isinstance(viscosity, fd.Constant) else fd.Constant(number)


def _derived_data(mesh: fd.MeshGeometry, velocity: Expr, pressure: Expr, nu: fd.Constant) -> tuple[Expr, Expr]:
    """The force and the traction of a known flow."""
    velocity_gradient = gradient(velocity, mesh)
    laplacian = fd.div(velocity_gradient) if extract_domains(velocity) else 0 * velocity
    stress = nu * velocity_gradient - pressure * fd.Identity(mesh.geometric_dimension)
    return gradient(pressure, mesh) - nu * laplacian, stress * fd.FacetNormal(mesh)


def _check_divergence_free(velocity_gradient: Expr, mesh: fd.MeshGeometry) -> None:
    dx = fd.dx(mesh, degree=3)
    divergence = assemble_integral(fd.tr(velocity_gradient) ** 2, dx) ** 0.5
    size = assemble_integral(fd.inner(velocity_gradient, velocity_gradient), dx) ** 0.5
    if not divergence <= 1e-8 * size:
        raise ValueError(
            f"The velocity is not divergence-free: the norm of its divergence is {divergence:.3g}, and that of its "
            f"gradient {size:.3g}. A manufactured velocity needs div u = 0; the curl of any smooth field has that."
        )
