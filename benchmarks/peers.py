"""QuSpin and quimb, as their manuals use them. Runs in .venv-peers, without entspec."""

import json
import sys
import time

import numpy as np


def quspin(fields, states):
    from quspin.basis import spin_basis_1d
    from quspin.operators import hamiltonian

    length = len(fields)
    basis = spin_basis_1d(length, Nup=length // 2, pauli=1)
    bonds = [[0.5, i, i + 1] for i in range(length - 1)]
    terms = [
        ["xx", bonds],
        ["yy", bonds],
        ["zz", bonds],
        ["z", [[h, i] for i, h in enumerate(fields)]],
    ]
    checks = {"check_symm": False, "check_herm": False, "check_pcon": False}
    h = hamiltonian(terms, [], basis=basis, dtype=np.float64, **checks)
    start = time.perf_counter()  # building H and the spectra are left out, in the peer's favour
    energy, _ = h.eigsh(k=states, sigma=0.0)
    return {"seconds": time.perf_counter() - start, "energy": sorted(energy.tolist())}


def quimb(fields, spins, chi, sweeps):
    import quimb.tensor as qtn

    builder = qtn.SpinHam1D(S=0.5)
    exchange = [(2.0, "Z", "Z"), (1.0, "+", "-"), (1.0, "-", "+")]
    for term in exchange:
        builder += term
    for i, h in enumerate(fields):
        builder[i] += 2 * h, "Z"
    product = qtn.MPS_computational_state("".join(str(1 - spin) for spin in spins))
    start = time.perf_counter()
    dmrg = qtn.DMRGX(builder.build_mpo(len(fields)), product, bond_dims=[8, min(16, chi), chi])
    dmrg.solve(tol=1e-10, max_sweeps=sweeps)
    seconds, energy, variance = time.perf_counter() - start, dmrg.energy, dmrg.variance
    return {
        "seconds": seconds,
        "energy": float(np.real(energy)),
        "variance": float(np.real(variance)),
    }


if __name__ == "__main__":
    print(json.dumps({"quspin": quspin, "quimb": quimb}[sys.argv[1]](*json.loads(sys.argv[2]))))
