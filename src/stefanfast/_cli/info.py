"""The command that describes the installation."""

import platform

from stefanfast._cli.terminal import warn


def info() -> None:
    """Show versions, sparse solver, mesher, threads and built-in cases."""
    from threadpoolctl import threadpool_info

    from stefanfast._case import builtin_names
    from stefanfast._linalg import solver_name, solver_warning, step_solver_name
    from stefanfast._linalg.cores import available_cores
    from stefanfast._loading import load_case
    from stefanfast._mesh import build_mesh
    from stefanfast._store.origin import installed_versions

    # Only meshing something shows whether Gmsh works here.
    mesh = build_mesh(load_case("experiment1", {"mesh.size": 0.2, "mesh.interface_size": 0.2}))
    solver = solver_name()  # This loads MKL, whose pool is then listed.
    pools = sorted({f"{pool['internal_api']} {pool['num_threads']}" for pool in threadpool_info()})
    facts = installed_versions() | {
        "platform": platform.platform(),
        "solver": solver,
        "step_solver": step_solver_name(),
        "mesher": mesh.mesher,
        "threads": f"{available_cores()} (pools: {', '.join(pools) or 'none'})",
        "cases": ", ".join(builtin_names()),
    }
    for name, value in facts.items():
        print(f"{name:<12}{value}")
    warn(filter(None, [solver_warning(), *mesh.warnings]))
