"""The slow, obvious twins of the compiled fits."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_expit, log_ndtr
from scipy.stats import norm

LOG_CHANCE = {"tm": log_ndtr, "pl": log_expit}
SLOPE = {"tm": lambda x: np.exp(norm.logpdf(x) - log_ndtr(x)), "pl": lambda x: expit(-x)}


def scipy_mode(rows, mean, covariance, process):
    precision = np.linalg.inv(covariance)

    def loss(weights):
        margins, pull = rows @ weights, precision @ (weights - mean)
        value = pull @ (weights - mean) / 2 - LOG_CHANCE[process](margins).sum()
        return value, pull - SLOPE[process](margins) @ rows

    options = {"ftol": 0, "gtol": 1e-10}
    return minimize(loss, mean, jac=True, method="L-BFGS-B", options=options).x


def integrated_posterior(rows, mean, root, process):
    """The mean, covariance and log evidence of a posterior over two weights, on a grid."""
    axis = np.linspace(-7, 7, 281)
    u = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    weights = mean + u @ root.T
    mass = np.exp(norm.logpdf(u).sum(axis=1) + LOG_CHANCE[process](weights @ rows.T).sum(axis=1))
    covariance = np.cov(weights.T, aweights=mass, bias=True)
    return mass @ weights / mass.sum(), covariance, np.log(mass.sum() * (axis[1] - axis[0]) ** 2)


def weights_of(artifact):
    return np.array([artifact.weights[name] for name in artifact.features])
