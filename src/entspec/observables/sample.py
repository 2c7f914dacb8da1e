"""The states of one realization, as the observables see them."""

from entspec.observables.schmidt import Spectra, schmidt_spectra
from entspec.solvers.base import Eigenstates


class Sample:
    def __init__(self, states: Eigenstates, cut: int, chi: int) -> None:
        self.states, self.cut, self.chi = states, cut, chi
        self._spectra: dict[int, Spectra] = {}

    def spectra(self, cut: int | None = None) -> Spectra:
        """Computed once for each cut, however many observables use them."""
        cut = self.cut if cut is None else cut
        if cut not in self._spectra:
            width = min(self.chi, 2 ** min(cut, self.states.chain.length - cut))
            self._spectra[cut] = schmidt_spectra(self.states, cut, width)
        return self._spectra[cut]
