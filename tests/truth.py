"""Independent answers. Nothing here uses entspec."""

import json
from functools import reduce
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.linalg import expm

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, 1j], [-1j, 0]]), np.diag([-1, 1])  # down, up


def reference(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())


def operator(length, factors):
    matrices = [sparse.csr_array(factors.get(i, np.eye(2))) for i in range(length)]
    return reduce(lambda a, b: sparse.kron(a, b, "csr"), matrices)


def sparse_pauli_sum(length, terms):
    """A matrix, from terms such as (0.5, "XZ", (0, 3)). Each word is a product."""
    matrices, total = {"X": X, "Y": Y, "Z": Z}, 0
    for c, word, sites in terms:
        factors = {}
        for letter, site in zip(word, sites, strict=True):
            factors[site] = factors.get(site, np.eye(2)) @ matrices[letter]
        total = total + c * operator(length, factors)
    return total


def pauli_sum(length, terms):
    return sparse_pauli_sum(length, terms).toarray()


def random_terms(random, length, count=12):
    """Strings on up to four sites, with real coefficients."""
    sizes = random.integers(0, min(length, 4) + 1, count)
    words = ("".join(random.choice(list("XYZ"), size)) for size in sizes)
    return [(random.normal(), word, random.permutation(length)[: len(word)]) for word in words]


def entropy(psi, sites):
    """Of these sites, for a state over all 2^L configurations."""
    length = len(psi).bit_length() - 1
    moved = np.moveaxis(psi.reshape([2] * length), sites, range(len(sites)))
    values = schmidt(moved, len(sites))
    return -(values[values > 0] @ np.log(values[values > 0]))


def full_hamiltonian(fields, jx=1.0, jz=1.0, periodic=False, bonds=None):
    """The paper's equation (1) on any bonds, from Kronecker products of Pauli matrices."""
    n = len(fields)
    h = sum(field * operator(n, {i: Z}) for i, field in enumerate(fields))
    if bonds is None:
        bonds = [(i, (i + 1) % n, jx, jz) for i in range(n if periodic else n - 1)]
    for i, j, flip, ising in bonds:
        for coupling, pauli in ((flip, X), (flip, Y), (ising, Z)):
            h = h + coupling / 2 * operator(n, {int(i): pauli, int(j): pauli})
    return h.real


def eigenstates(fields, up=None, **couplings):
    """Levels of the sector, and its eigenvectors as rows in the full space."""
    n = len(fields)
    inside = [s for s in range(2**n) if s.bit_count() == ((n + 1) // 2 if up is None else up)]
    levels, vectors = np.linalg.eigh(
        full_hamiltonian(fields, **couplings)[inside][:, inside].toarray()
    )
    full = np.zeros((len(levels), 2**n))
    full[:, inside] = vectors.T
    return levels, full


def nearest(levels, target, count):
    return np.sort(np.argsort(np.abs(levels - target))[:count])


def schmidt(psi, cut):
    return np.linalg.svd(psi.reshape(2**cut, -1), compute_uv=False) ** 2


def contract(tensors):
    return reduce(lambda a, b: np.tensordot(a, b, 1), tensors[1:], tensors[0][0])[..., 0].ravel()


def one_body(fields, up, jx=1.0, periodic=False):
    """At Jz = 0: H for one fermion. The hop that closes a ring passes all the others."""
    n = len(fields)
    hops = np.diag(jx * np.ones(n - 1), 1)
    if periodic:
        hops[0, -1] += jx * (-1) ** (up - 1)
    return np.diag(2 * fields) + hops + hops.T


def free_fermions(fields, magnetization, count, jx=1.0, tolerance=0.05, periodic=False):
    """At Jz = 0: the energy and the largest λ of the Slater state with this ⟨σᶻ_i⟩."""
    up = round((magnetization + 1).sum() / 2)
    energies, orbitals = np.linalg.eigh(one_body(fields, up, jx, periodic))
    occupations = np.linalg.lstsq(orbitals**2, (magnetization + 1) / 2, rcond=None)[0]
    filled = occupations > 0.5
    assert np.abs(occupations - filled).max() < tolerance
    left, right = (
        np.linalg.svd(part, compute_uv=False) for part in np.split(orbitals[:, filled], 2)
    )
    values = np.ones(1)
    for p, q in zip(left**2, right[::-1] ** 2, strict=True):
        values = np.sort(np.concatenate([p * values, q * values]))[::-1][:count]
    return energies[filled].sum() - fields.sum(), values


def free_levels(fields, up, periodic=False):
    energies = np.linalg.eigvalsh(one_body(fields, up, periodic=periodic))
    return np.sort([sum(chosen) for chosen in combinations(energies, up)]) - fields.sum()


def ising_levels(couplings, fields):
    """Of H = Σ J σˣσˣ + Σ h σᶻ on an open chain: the levels with Π σᶻ = 1, and those with −1."""
    matrix, levels, signs = np.diag(fields) + np.diag(couplings, 1), np.zeros(1), np.ones(1)
    for energy in np.linalg.svd(matrix, compute_uv=False):
        levels, signs = np.append(levels + energy, levels - energy), np.append(signs, -signs)
    signs *= np.sign(np.prod(fields))
    return np.sort(levels[signs > 0]), np.sort(levels[signs < 0])


def ising_quench(couplings, fields, spins, t):
    """For the same H, from σᶻ = spins: ⟨σᶻ_i⟩ and the entropy of the left half, by Majoranas."""
    chain = np.insert(fields, range(1, len(fields)), couplings)
    rotation = expm(2 * t * (np.diag(chain, 1) - np.diag(chain, -1)))
    pairs = np.diag(np.insert(np.array(spins, float), range(1, len(spins)), 0), 1)
    covariance, half = rotation @ (pairs - pairs.T) @ rotation.T, len(spins) // 2 * 2
    p = (1 + np.linalg.eigvalsh(1j * covariance[:half, :half])) / 2
    return np.diag(covariance, 1)[::2], -(p[p > 0] @ np.log(p[p > 0]))
