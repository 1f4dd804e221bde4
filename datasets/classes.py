from tightgap import validate
from tightgap.benchmark.plugins import InstanceDataset
from tightgap.simulate.everyday import one_hot_table, texts
from tightgap.simulate.instance import Instance, as_labels, penalised
from tightgap.simulate.sensing import correlated_groups


class Dataset(InstanceDataset):
    """Simulated classes: two with the logistic loss, or more with the multinomial.

    The table is "dense", tf-idf "text", or "one-hot".
    """

    name = "classes"
    parameters = {
        "table": ["dense"],
        "n": [200],
        "p": [1000],
        "k": [20],
        "group_size": [1],
        "reg": [0.05],
        "fit_intercept": [False],
        "n_classes": [2],
    }
    test_parameters = {"n": [30], "p": [40], "k": [3]}

    def build(self, seed: int) -> Instance:
        table = validate.one_of("table", self.table, ("dense", "text", "one-hot"))
        n_scores = self.n_classes if validate.integer("n_classes", self.n_classes, 2) > 2 else 1
        if n_scores > 1 and table != "dense":
            raise ValueError(f"n_classes does not apply to table={table!r}")
        if table == "one-hot":
            if [self.k] != self.parameters["k"]:
                raise ValueError("k does not apply to table='one-hot'")
            X, scores = one_hot_table(self.n, self.p, seed)
        elif table == "text":
            X, scores = texts(self.n, self.p, self.k, seed)
            X = X.tocsc()
        else:
            base = correlated_groups(
                self.n, self.p, self.group_size, self.k, 0.5, 1.0, n_scores, seed
            )
            X, scores = base.X, base.y
        options = {
            "loss": "multinomial" if n_scores > 1 else "logistic",
            "fit_intercept": self.fit_intercept,
        }
        if self.group_size == 1:
            return penalised("lasso", X, as_labels(scores), self.reg, **options)
        return penalised("group", X, as_labels(scores), self.reg, groups=self.group_size, **options)
