"""Checks that a flow which the user gives does solve the problem that is derived from it."""

import firedrake as fd
from ufl.algorithms import extract_coefficients
from ufl.core.expr import Expr

from .._support.integrals import assemble_integral, entries, guard_zero
from .._support.messages import warn
from ..domain.cells import is_periodic
from ..domain.facets import FacetSet


def warn_of_jumps(velocity: Expr, pressure: Expr, traction: Expr, mesh: fd.MeshGeometry) -> None:
    """The force is derived cell by cell, so it misses the kinks of a Function, and the seam of a periodic mesh."""
    if not (is_periodic(mesh) or extract_coefficients(velocity) or extract_coefficients(pressure)):
        return
    dS = fd.dS(mesh, degree=4)
    # The two sides have opposite normals, so their tractions should add up to zero.
    for name, value, sign in (("velocity", velocity, -1), ("stress", traction, 1)):
        jump = value("+") + sign * value("-")
        squared_jump, squared_size = (assemble_integral(fd.inner(each, each), dS) for each in (jump, value("+")))
        if squared_jump > 1e-16 * squared_size:
            warn(
                f"The {name} of this manufactured flow jumps between cells, so the flow does not solve the derived "
                "problem, and errors against it mislead. Write it as a smooth formula in SpatialCoordinate, which "
                "on a periodic mesh must be periodic, the pressure too."
            )
            return


def check_divergence_free(velocity_gradient: Expr, mesh: fd.MeshGeometry) -> None:
    dx = fd.dx(mesh, degree=3)
    divergence = assemble_integral(fd.tr(velocity_gradient) ** 2, dx) ** 0.5
    size = assemble_integral(fd.inner(velocity_gradient, velocity_gradient), dx) ** 0.5
    if not divergence <= 1e-8 * size:
        raise ValueError(
            f"The velocity is not divergence-free: the norm of its divergence is {divergence:.3g}, and that of its "
            f"gradient {size:.3g}. A manufactured velocity needs div u = 0; the curl of any smooth field has that."
        )


def warn_of_viscosity_jumps(stress: Expr, its_divergence: Expr, mesh: fd.MeshGeometry) -> None:
    """Integration by parts fails if the stress jumps, as it does with a viscosity that jumps and a smooth velocity."""
    space = fd.VectorFunctionSpace(mesh, "CG", 1)
    v, dx = fd.TestFunction(space), fd.dx(mesh, degree=8)
    is_inside = ~(~FacetSet.none(mesh)).vertices
    mismatch = entries((fd.inner(guard_zero(stress), fd.grad(v)) + fd.inner(guard_zero(its_divergence), v)) * dx)[
        is_inside
    ]
    size = entries(fd.sqrt(fd.inner(guard_zero(stress), guard_zero(stress))) / fd.CellDiameter(mesh) * v[0] * dx)[
        is_inside, 0
    ]
    if mesh.comm.allreduce(int((abs(mismatch).max(axis=1, initial=0) > 0.01 * size).sum())):
        warn(
            "The stress of this manufactured flow jumps where the viscosity does, so the flow does not solve the "
            "derived problem, and errors against it mislead. Use a smooth viscosity, or a velocity whose kink "
            "balances the jump."
        )


def warn_unless_slipping(velocity: Expr, traction: Expr, stress_scale: Expr, slip: FacetSet) -> None:
    """At the midpoints of the facets, with an allowance for those of a curved wall."""
    n, ds = fd.FacetNormal(slip.mesh), fd.ds(slip.mesh, degree=1)
    shear = traction - fd.dot(traction, n) * n
    volume = assemble_integral(1, fd.dx(slip.mesh))
    for fault, part, whole in (
        ("crosses", fd.dot(velocity, n), velocity),
        ("has a shear stress on", shear, stress_scale),
    ):
        on_wall = assemble_integral(slip.restrict(fd.inner(part, part)), ds) / assemble_integral(slip.indicator, ds)
        inside = assemble_integral(fd.inner(whole, whole), fd.dx(slip.mesh, degree=4)) / volume
        if on_wall > 0.01 * inside:
            warn(
                f"This manufactured flow {fault} the slip wall, so it does not solve the derived problem, and errors "
                "against it mislead. Choose a flow with neither normal velocity nor shear stress there."
            )
            return
