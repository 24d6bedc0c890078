"""SpikeM: the rise and fall of one spike of attention.

From Matsubara, Sakurai, Prakash, Li and Faloutsos, "Non-linear Dynamics of Information Diffusion in
Social Networks".
"""

from burstkit.spikem._fit import fit, fit_many
from burstkit.spikem._graph import simulate_graph
from burstkit.spikem._params import Params, simulate
from burstkit.spikem._result import Fit, Fits

__all__ = ["Fit", "Fits", "Params", "fit", "fit_many", "simulate", "simulate_graph"]
