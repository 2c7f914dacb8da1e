"""What a cluster's jobs ask for, by the partition's limits and by the profile."""

from pathlib import Path

import numpy as np
import pytest

from entspec.study import slurm
from entspec.study.config import Study
from entspec.study.profile import Profile
from entspec.study.shards import shards


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_retries_stay_within_the_limits():
    keys = {"length": 24, "disorder": 5, "solver": "shift-invert", "on_cluster": True}
    (shard,) = shards(Study.from_values(keys | {"jobs": {"hours": 24}}))
    assert shard.minutes(1, attempt=1) < shard.minutes(1, attempt=4) == 24 * 60
    assert 2 * shard.megabytes_per_rank(attempt=4) == 240_000
    assert [slurm._hours(text) for text in ("2-12:00:00", "30:00", "infinite")] == [60, 0.5, np.inf]


@pytest.mark.parametrize("name", ["profile.yaml", "config.yaml", "config.v9+.yaml"])
def test_every_file_of_a_profile_that_snakemake_reads_is_added_to(name):
    from snakemake.cli import get_profile_dir

    Path("mine").mkdir()
    Path("mine", name).write_text("config: {launcher: mine}\ndefault-resources: [qos=long]")
    if get_profile_dir("mine") is None:
        pytest.skip("this Snakemake does not know that name")
    Path("mine/config.v99+.yaml").write_text("config: {launcher: of the future}")
    profile = Profile.named("mine")
    assert profile.completed(["--config", "jz=2"]) == ["--config", "launcher=mine", "jz=2"]
    given = ["--set-resources", "solve:slurm_partition='big'", "gather:qos=short"]
    assert profile.resources_of("solve", given) == {"qos": "long", "slurm_partition": "big"}
