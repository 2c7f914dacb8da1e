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


def quspin_quench(fields, bonds, step, count, hx=0.0):
    from quspin.basis import spin_basis_1d
    from quspin.operators import hamiltonian
    from quspin.tools.evolution import expm_multiply_parallel

    length = len(fields)
    up = None if hx else length // 2
    basis = spin_basis_1d(length, Nup=up, pauli=-1)  # σˣ, σᶻ, and σ± = (σˣ ± iσʸ)/2
    hops = [[jx, i, j] for i, j, jx, _ in bonds if jx]
    terms = [
        ["+-", hops],
        ["-+", hops],
        ["x", [[hx, i] for i in range(length) if hx]],
        ["zz", [[jz / 2, i, j] for i, j, _, jz in bonds]],
        ["z", [[h, i] for i, h in enumerate(fields)]],
    ]
    common = {"basis": basis, "dtype": np.float64}
    common |= {"check_symm": False, "check_herm": False, "check_pcon": False}
    h = hamiltonian([term for term in terms if term[1]], [], **common).tocsr()
    staggered = [["z", [[(-1) ** i / length, i] for i in range(length)]]]
    imbalance = hamiltonian(staggered, [], **common).diagonal()
    psi, work = np.zeros(basis.Ns, complex), np.zeros(2 * basis.Ns, complex)
    psi[basis.index("10" * (length // 2))] = 1
    start, found = time.perf_counter(), []
    propagator = expm_multiply_parallel(h, a=-1j * step, dtype=complex)
    for _ in range(count):
        propagator.dot(psi, work_array=work, overwrite_v=True, tol=1e-9)
        found.append(float(imbalance @ np.abs(psi) ** 2))
    return {"seconds": time.perf_counter() - start, "imbalance": found}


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
    peers = {peer.__name__: peer for peer in (quspin, quspin_quench, quimb)}
    print(json.dumps(peers[sys.argv[1]](*json.loads(sys.argv[2]))))
