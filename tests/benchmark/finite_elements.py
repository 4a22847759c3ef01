"""NGSolve with hp refinement, for condensers of polygons inside an outer polygonal plate."""

import ngsolve
from netgen.geom2d import SplineGeometry


def capacity(condenser, order, levels):
    geometry = SplineGeometry()
    for k, polygon in enumerate(condenser.shapes):
        z = polygon.vertices
        area = sum((a.conjugate() * b).imag for a, b in zip(z, z[1:] + z[:1]))
        z = z if (area > 0) == (k == condenser.outer) else z[::-1]  # the field on the left
        singular = int(k != condenser.outer)
        points = [geometry.AppendPoint(v.real, v.imag, hpref=singular) for v in z]
        for a, b in zip(points, points[1:] + points[:1]):
            geometry.Append(["line", a, b], leftdomain=1, rightdomain=0, bc=f"curve{k}")
    xmin, xmax, _, _ = condenser.shapes[condenser.outer].bounds
    mesh = ngsolve.Mesh(geometry.GenerateMesh(maxh=(xmax - xmin) / 6))
    mesh.RefineHP(levels, 0.2)
    plates = {f"curve{k}": level for k, level in enumerate(condenser.levels)}
    space = ngsolve.H1(mesh, order=order, dirichlet="|".join(plates))
    u, v = space.TnT()
    with ngsolve.TaskManager():
        form = ngsolve.BilinearForm(ngsolve.grad(u) * ngsolve.grad(v) * ngsolve.dx, symmetric=True)
        matrix = form.Assemble().mat
        potential = ngsolve.GridFunction(space)
        potential.Set(mesh.BoundaryCF(plates, default=0), ngsolve.BND)
        x = potential.vec
        x.data -= matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky") * (matrix * x)
        return ngsolve.InnerProduct(x, (matrix * x).Evaluate())
