"""Ranks draw their work through the file system."""

import os
from concurrent.futures import ThreadPoolExecutor

from entspec.store import claims


def test_no_two_of_64_ranks_draw_the_same_ticket_even_if_appends_get_lost(tmp_path):
    def work(_rank):
        return [claims.draw(tmp_path) for _ in range(10)]

    with ThreadPoolExecutor(64) as pool:
        drawn = [ticket for tickets in pool.map(work, range(64)) for ticket in tickets]
    assert sorted(drawn) == list(range(640))
    assert (tmp_path / "tickets").stat().st_size == 640  # one attempt for each
    os.truncate(tmp_path / "tickets", 630)  # as on NFS
    assert claims.draw(tmp_path) == 640
