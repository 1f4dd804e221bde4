from tightgap.methods.splitting.admm import admm
def primal_dual(problem, start, tol):
    return admm(problem, start, tol)
