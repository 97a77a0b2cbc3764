"""A study's hazard from its sources, computed block by block into a draft result."""

import hashlib
import shutil
import sys
from contextlib import closing

import numpy as np

from psha.core.errors import InputError, RunError
from psha.core.tables import Table
from psha.core.workers import on_cores
from psha.hazard.calculator import Calculator
from psha.hazard.cluster import on_cluster
from psha.hazard.cost import estimate
from psha.hazard.inputs import Sites
from psha.hazard.tables import branches_table, site_tables
from psha.io.hdf5.blocks import BlockStore, stored_bytes
from psha.io.hdf5.draft import Draft
from psha.job.study import Study
from psha.version import __version__

_SITE_UNITS = {"lon": "degrees", "lat": "degrees", "vs30": "m/s", "z1_m": "m", "z2p5_km": "km"}


class HazardRun:
    """Making one checks the job against the limits, and computes nothing."""

    def __init__(self, study: Study) -> None:
        assert study.model is not None
        self.study = study
        try:
            self.calculator = Calculator(study.model, study.settings, study.sites)
            self.blocks = self.calculator.blocks(study.sites)
            self.tables = site_tables(self.calculator.setup, study.sites, self.calculator.dtype)
            self.cost = estimate(self.calculator, study.sites, self.blocks, stored_bytes(self.tables))
        except ValueError as error:
            raise InputError(f"{study.label}: {error}") from error

    def _fingerprint(self) -> str:
        study = self.study
        digest = hashlib.sha256(repr((__version__, np.__version__, study.settings.seed, study.text)).encode())
        for name, data in sorted(study.files.kept.items()):
            digest.update(repr((name, hashlib.sha256(data).hexdigest())).encode())
        return digest.hexdigest()[:32]

    def run(self, draft: Draft, workers: int, scheduler: str | None, progress: bool, resumable: bool) -> None:
        sites, setup = self.study.sites, self.calculator.setup
        if (free := shutil.disk_usage(draft.path.parent).free) < self.cost.disk_bytes:
            raise RunError(
                f"{draft.target} needs {self.cost.disk_bytes / 1e6:,.1f} MB, and its disk has {free / 1e6:,.1f} MB "
                "free: make room, or choose another place with -o"
            )
        columns = {"site": sites.name, "lon": sites.lon, "lat": sites.lat, "vs30": sites.vs30} | sites.ground
        draft.add(
            Table("sites", columns, "The sites", {key: _SITE_UNITS[key] for key in columns if key in _SITE_UNITS})
        )
        store = BlockStore(draft, self.tables, self.blocks, self._fingerprint() * resumable)
        if setup.tree.has_branches:
            draft.add(branches_table(setup))
        done = store.recover()
        if done and progress:
            print(f"Resuming: {len(done)} of {len(self.blocks)} blocks were already finished", file=sys.stderr)
        self._compute(store, done, workers, scheduler, progress)
        store.seal()

    def _compute(self, store: BlockStore, done: set[int], workers: int, scheduler: str | None, progress: bool) -> None:
        sites, calculator = self.study.sites, self.calculator
        numbers = [number for number in range(len(self.blocks)) if number not in done]

        def block(number: int) -> Sites:
            return sites[self.blocks[number]]

        if scheduler:
            finished = on_cluster(calculator, block, store.write, numbers, scheduler)
        else:
            if calculator.lookups and numbers:
                calculator.lookups.build_ahead(workers)
            finished = on_cores(lambda number: store.write(number, calculator.compute(block(number))), numbers, workers)
        bar = None
        if progress:
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # Its thread would rule out forking.
            initial = sum(len(self.blocks[number]) for number in done)
            bar = tqdm(desc="Hazard", total=len(sites), initial=initial, unit="site", leave=False)
        try:
            with closing(finished):
                for number, _ in finished:
                    if bar is not None:
                        bar.update(len(self.blocks[number]))
        finally:
            if bar is not None:
                bar.close()
