"""Linear classifiers kept as plain arrays: LDA, and a ridge for more features than windows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from scipy.linalg import cho_solve
from scipy.sparse.linalg import LinearOperator, cg

from decoders.arrays import BoolArray, FloatArray, IntArray
from decoders.folds import balancing_weights

_MOST_FACTORED = 200  # unknowns; beyond that, iterating is the quicker way to single precision


@dataclass(frozen=True)
class Linear:
    weights: Annotated[FloatArray, "n_features n_classes"]
    bias: Annotated[FloatArray, "n_classes"]

    @classmethod
    def from_estimator(cls, estimator: Any) -> "Linear":
        """The logits of a fitted scikit-learn linear classifier."""
        weights, bias = estimator.coef_.T, estimator.intercept_
        if len(bias) == 1:
            weights, bias = np.hstack([-weights, weights]) / 2, np.concatenate([-bias, bias]) / 2
        return cls(weights, bias)

    def logits(self, features: FloatArray) -> FloatArray:
        """(n_windows, n_features) to (n_windows, n_classes)."""
        return features @ self.weights + self.bias

    def times(self, factor: float) -> "Linear":
        return Linear(factor * self.weights, factor * self.bias)


def fit_lda(features: FloatArray, y: IntArray) -> Linear:
    """On (n_windows, n_features), with Ledoit-Wolf shrinkage and equal priors."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis  # slow to import

    n_classes = y.max() + 1
    priors = np.full(n_classes, 1 / n_classes)
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage="auto", priors=priors)
    return Linear.from_estimator(lda.fit(features.astype(float), y))


def fit_ridge(features: FloatArray, y: IntArray, penalty: float) -> Linear:
    """Class-balanced least squares on one-hot targets, solved in the smaller dimension.

    `penalty` is in units of a window's mean squared length, so it suits any number of features,
    and it weighs less as trials are added. The weights have the precision of the features.
    """
    weights, dtype = balancing_weights(y), features.dtype
    centre = (weights / weights.sum()).astype(dtype) @ features
    root = np.sqrt(weights).astype(dtype)[:, None]
    rows = features - centre
    rows *= root
    n_classes = y.max() + 1
    targets = (np.eye(n_classes)[y] - 1 / n_classes).astype(dtype) * root
    if dtype == np.float32 and min(rows.shape) > _MOST_FACTORED:
        solution = _solve_by_iterating(rows, targets, penalty)
    elif rows.shape[1] > len(rows):
        solution = rows.T @ _solve(rows @ rows.T, targets, penalty, len(rows))
    else:
        solution = _solve(rows.T @ rows, rows.T @ targets, penalty, len(rows))
    return Linear(solution, -centre @ solution)


def _solve_by_iterating(rows: FloatArray, targets: FloatArray, penalty: float) -> FloatArray:
    """By conjugate gradients, which the penalty makes converge in about fifteen steps."""
    damping, size = penalty * np.vdot(rows, rows) / len(rows) + 1e-12, rows.shape[1]
    normal = LinearOperator((size, size), lambda w: rows @ w @ rows + damping * w, dtype=rows.dtype)
    columns = [cg(normal, target @ rows, rtol=1e-4)[0] for target in targets.T[1:].copy()]
    return np.column_stack([-sum(columns), *columns])  # each window's targets add up to zero


def held_out_ridge_scores(
    features: FloatArray, y: IntArray, folds: Sequence[BoolArray], penalty: float
) -> FloatArray:
    """Each window's scores, (n_windows, n_classes), from `fit_ridge` without its fold.

    The features' inner products are most of the work, so all folds share them.
    """
    n_classes = y.max() + 1
    scores = np.zeros((len(y), n_classes))
    if features.shape[1] <= len(y):
        for held_out in folds:
            ridge = fit_ridge(features[~held_out], y[~held_out], penalty)
            scores[held_out] = ridge.logits(features[held_out])
        return scores
    products = features @ features.T
    for held_out in folds:
        train = ~held_out
        weights = balancing_weights(y[train])
        root, shares = np.sqrt(weights), weights / weights.sum()
        centred = products[:, train]
        centred -= (centred @ shares)[:, None]
        centred -= shares @ centred[train]
        centred *= root
        targets = (np.eye(n_classes)[y[train]] - 1 / n_classes) * root[:, None]
        gram = centred[train] * root[:, None]
        scores[held_out] = centred[held_out] @ _solve(gram, targets, penalty, len(gram))
    return scores


def _solve(gram: FloatArray, right: FloatArray, penalty: float, n_windows: int) -> FloatArray:
    gram[np.diag_indices_from(gram)] += penalty * np.trace(gram) / n_windows + 1e-12
    # Unlike scipy's, numpy's factoring lets go of the interpreter, so live decisions can go on.
    return cho_solve((np.linalg.cholesky(gram).T, False), right, check_finite=False)
