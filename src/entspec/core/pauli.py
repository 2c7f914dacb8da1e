"""A Pauli string: a product of σˣ, σʸ and σᶻ on different sites.

Since σʸ = i σˣ σᶻ, every string first multiplies a spin configuration by σᶻ = ±1 of some sites, and
then flips some spins. Both sets of sites are *masks*: integers whose bit i stands for site i.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple


def mask_of(sites: Iterable[int]) -> int:
    return sum(1 << int(site) for site in sites)


def sites_of(mask: int) -> list[int]:
    return [site for site in range(mask.bit_length()) if mask >> site & 1]


class PauliString(NamedTuple):
    """A site in `flips` alone has σˣ, one in `signs` alone has σᶻ, and one in both has σʸ."""

    flips: int = 0
    signs: int = 0

    @property
    def phase(self) -> complex:
        """The factor i of each σʸ. The string's matrix is real if that leaves ±1."""
        return (1, 1j, -1, -1j)[(self.flips & self.signs).bit_count() % 4]

    @property
    def factors(self) -> list[tuple[str, int]]:
        """The letter on each of its sites."""
        kinds = ((self.flips >> i & 1) + 2 * (self.signs >> i & 1) for i in self.sites)
        return [("XZY"[kind - 1], site) for kind, site in zip(kinds, self.sites, strict=True)]

    @property
    def sites(self) -> list[int]:
        return sites_of(self.flips | self.signs)

    def times(self, right: "PauliString") -> tuple["PauliString", complex]:
        """The product of two strings, as a string and a factor."""
        product = PauliString(self.flips ^ right.flips, self.signs ^ right.signs)
        exchanges = (self.signs & right.flips).bit_count()  # σᶻ σˣ = −σˣ σᶻ
        return product, (-1) ** exchanges * self.phase * right.phase / product.phase


@lru_cache(maxsize=4096)  # each realization asks for the same strings
def pauli(letters: str, *sites: int) -> PauliString:
    """The string with these letters on these different sites, as in pauli("XZ", 0, 3)."""
    factors = list(zip(letters, sites, strict=True))
    return PauliString(
        mask_of(site for letter, site in factors if letter in "XY"),
        mask_of(site for letter, site in factors if letter in "YZ"),
    )
