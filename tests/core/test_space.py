"""Each kind of space, against its definition."""

import numpy as np
import pytest
from spaces import SPACES, members

from entspec.core.initial import InitialState
from entspec.core.space import ParitySpace, SzSpace
from entspec.errors import InputError


@pytest.mark.parametrize("space", SPACES, ids=str)
def test_configurations_and_their_blocks_at_every_cut(space):
    expected = members(space)
    assert space.configurations.tolist() == expected and space.dimension == len(expected)
    assert space.index(np.array(expected[::-1])).tolist() == list(range(len(expected)))[::-1]
    texts = ["".join("1" if spin == 1 else "0" for spin in row) for row in space.spins]
    assert [int(text, 2) for text in texts] == expected
    for cut in range(1, space.length):
        blocks = dict(space.blocks(cut))
        assert sorted(np.concatenate(list(blocks.values()), axis=None)) == list(
            range(len(expected))
        )
        for charge, (left, right) in space.halves(cut).items():
            joined = np.add.outer(np.array(members(left)) << right.length, members(right))
            assert (space.configurations[blocks[charge]] == joined).all()
        occupied = np.isin(np.arange(2**space.length), expected) * np.cos(
            np.arange(2**space.length) ** 2
        )
        assert space.schmidt_rank(cut) == np.linalg.matrix_rank(occupied.reshape(2**cut, -1))


def test_a_long_chain_lists_only_its_own_configurations():
    assert SzSpace(62, 61).configurations[-1] == 2**62 - 2
    assert SzSpace(1000, 1).dimension == 1000


def test_an_initial_state_gives_a_vector_only_in_a_space_that_holds_it():
    state = InitialState.of_spins("neel", np.array([1, -1, 1, -1]))
    assert state.vector(SzSpace(4, 2)).tolist() == [0, 0, 0, 0, 1, 0]
    assert state.vector(ParitySpace(4, 1)).sum() == 1
    for space in (SzSpace(4, 1), ParitySpace(4, -1), SzSpace(3, 2)):
        with pytest.raises(InputError, match="neel does not lie in"):
            state.vector(space)
