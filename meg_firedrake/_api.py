"""Where each public name lives. Importing this imports Firedrake."""

from .analysis.adaptivity import adapt
from .analysis.estimate import estimate_error
from .analysis.export import TimeSeries, write_vtk
from .analysis.extrapolation import extrapolate
from .analysis.forces import boundary_force, boundary_torque, wall_shear_stress
from .analysis.matrices import divergence_matrix, reconstruction_matrix, viscous_matrix, weak_gradient_matrix
from .analysis.norms import Errors, errors
from .analysis.quantities import flux, vorticity
from .analysis.sampling import sample, sample_line
from .analysis.spectra import condition_number, smallest_eigenvalue
from .analysis.stream_function import stream_function
from .analysis.studies import convergence_study, penalty_study, viscosity_study
from .analysis.table import Table
from .discretisation.reconstruction import reconstruct
from .discretisation.space import EnrichedSpace
from .discretisation.weak_derivatives import weak_divergence, weak_gradient
from .domain.marking import mark_boundaries
from .domain.reader import read_mesh
from .domain.refinement import refine
from .problems.navier_stokes import NavierStokesProblem
from .problems.stokes import StokesProblem
from .solvers.checkpoints import Checkpoint, read_checkpoint, write_checkpoint
from .solvers.evolution import evolve
from .solvers.solution import Solution
from .solvers.solver import Solver, solve
from .solvers.weak_form import weak_form
