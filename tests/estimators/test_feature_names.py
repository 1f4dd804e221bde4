"""What a second fit keeps of the first one's columns."""

import pandas as pd
from reference import data

from tightgap import estimators


def test_a_plain_array_clears_the_names_of_an_earlier_fit():
    X, y = data(30, 4)
    model = estimators.Lasso().fit(pd.DataFrame(X, columns=list("abcd")), y).fit(X[:, :3], y)
    assert (model.n_features_in_, hasattr(model, "feature_names_in_")) == (3, False)
