"""A pyRiemann pipeline as the decoder, beside the default one.

python examples/own_pipeline.py first.xdf later.xdf
"""

import sys

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import mibci

pipeline = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())

if __name__ == "__main__":
    calibration, later = sys.argv[1:]
    for name, decoder in {"yours": pipeline, "mibci's": "ccr-fusion"}.items():
        model = mibci.train(calibration, mibci.TrainingOptions(decoder)).model
        print(f"{name}: {mibci.evaluate(model, later).accuracy:.0%} of the later trials right")
