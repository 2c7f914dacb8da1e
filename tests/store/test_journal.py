"""The files to which finished rows are appended."""

import json
import os

from entspec.store import journal


def test_a_journal_counts_records_beyond_two_gigabytes(tmp_path):
    header = json.dumps([["realization", "<i8", []], ["vectors", "<f8", [3, 10**8]]]) + "\n"
    (tmp_path / "a.rows").write_text(header)
    os.truncate(tmp_path / "a.rows", len(header) + 2 * (24 * 10**8 + 12))  # sparse
    assert journal.count_rows(tmp_path) == 2
