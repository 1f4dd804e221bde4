"""An operator that is no library's."""


class Bare:
    """The least that an operator has. It counts its products."""

    def __init__(self, shape, forward, backward):
        self.shape, self.forward, self.backward, self.count = shape, forward, backward, 0

    def matvec(self, w):
        self.count += 1
        return self.forward(w)

    def rmatvec(self, r):
        self.count += 1
        return self.backward(r)
