"""The ways to weight a vote that the study compares, and their out-of-fold weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Floats
from analytics.science.rounds.confidence import ConfidenceModel
from analytics.science.rounds.responses import Responses, Voter

FOLDS = 10
_PRINCIPAL_COMPONENTS = 24


@dataclass(frozen=True)
class Method:
    """`inputs` are the fields of `Responses` that it reads besides the response time."""

    name: str
    inputs: tuple[str, ...] = ()
    pca: bool = False

    def has_inputs(self, voters: list[Voter]) -> bool:
        """Whether someone has each input. Those who lack one count by what they have."""
        return all(
            any(
                values is not None and np.isfinite(values).any()
                for values in (getattr(voter.responses, name) for voter in voters)
            )
            for name in self.inputs
        )

    def held_out_weights(self, voter: Voter) -> Floats:
        """Each trial's weight, from a model fitted on the other nine tenths of the session."""
        every = voter.responses
        own = Responses(every.response_time_s, **{k: getattr(every, k) for k in self.inputs})
        folds = np.arange(len(own)) * FOLDS // max(len(own), 1)
        weights = np.zeros(len(own))
        for fold in np.unique(folds):
            held = folds == fold
            seen = _principal_components(own, ~held) if self.pca else own
            model = ConfidenceModel.fit(seen.take(~held), voter.correct[~held])
            weights[held] = model.weights(seen.take(held))
        return weights


_EPOCHS = ("stimulus_uv", "response_uv")

PAPER_METHODS = (
    Method("RT"),
    Method("RT + eyes", ("eyes",)),
    Method("PCA + RT", ("response_uv",), pca=True),
    Method("LTCCSP + RT", _EPOCHS),
    Method("LTCCSP + RT + eyes", (*_EPOCHS, "eyes")),
)
TABLE_METHODS = (
    Method("EEG features + RT", ("measures",)),
    Method("EEG features + RT + eyes", ("measures", "eyes")),
)


def _principal_components(responses: Responses, training: NDArray[np.bool_]) -> Responses:
    """The response-locked epochs as their scores on the training trials' leading components."""
    epochs = responses.response_uv
    if epochs is None:
        return responses
    flat = epochs.reshape(len(epochs), -1)
    known = np.isfinite(flat)
    rows = training & known.any(axis=1)
    if rows.sum() < 2:
        return Responses(responses.response_time_s)
    mean = np.nansum(flat[rows], axis=0) / known[rows].sum(axis=0).clip(1)
    centred = np.where(known, flat - mean, 0.0)
    axes = np.linalg.svd(centred[rows], full_matrices=False).Vh
    scores = centred @ axes[: min(_PRINCIPAL_COMPONENTS, rows.sum() - 1)].T
    scores[~known.any(axis=1)] = np.nan
    return Responses(responses.response_time_s, measures=scores)
