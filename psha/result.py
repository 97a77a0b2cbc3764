"""A finished run: its tables, its warnings and the job that made it."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from psha.errors import InputError, ResultWarning
from psha.job.text import suggestion
from psha.store.layout import check_text, damaged, open_result, read_array
from psha.store.reading import Rows, read_table, table_length
from psha.tables import Notice, Table

if TYPE_CHECKING:
    import pandas as pd

    from gmpe import Model
    from psha.job.study import Study


class Result:
    """What `psha.simulate` and `psha.open` return. `result["uhs"]`, or `result.uhs`, is a table as a DataFrame.

    Tables are read when they are asked for, and the file is not held open. The promised part is `path`, `tables`,
    `warnings`, `attributes`, `table`, `summary`, `export` and `report`; the other members serve the stages.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        models: Sequence["Model"] = (),
        *,
        study: "Study | None" = None,
        draft: h5py.File | None = None,
        workers: int = 1,
    ) -> None:
        self.path, self.workers = Path(path), workers
        self._place, self._models, self._draft = self.path.absolute(), models, draft
        self.plans: dict[str, Any] = {}
        self.attributes: dict[str, Any] = {}
        if study is not None:
            self.study = study
        with self._file() as file:
            self.attributes = {key: np.asarray(value).tolist() for key, value in file.attrs.items()}
            file["tables"], file["warnings"], file["job/text"]
        self._known_faults: list[Notice] = []
        if self.attributes["format_version"] == 1:
            from psha.hazard.old_results import wrong_spectra

            # A damaged table is reported when it is read, so that the other tables still open.
            with suppress(InputError):
                self._known_faults = wrong_spectra(self)
        for notice in self._known_faults:
            warnings.warn(notice.text, ResultWarning, stacklevel=3)

    @contextmanager
    def _file(self) -> Iterator[h5py.File]:
        if self._draft is not None:
            yield self._draft
            return
        try:
            with open_result(self.path if self.path.absolute() == self._place else self._place) as file:
                if file.attrs["run"] != self.attributes.get("run", file.attrs["run"]):
                    raise InputError(f"{self.path} now holds another run: open it again")
                yield file
        except InputError:
            raise
        except (OSError, KeyError, RuntimeError, ValueError, TypeError, IndexError, AttributeError) as error:
            raise damaged(self.path) from error

    @property
    def tables(self) -> list[str]:
        with self._file() as file:
            names = list(file["tables"])
        # Events are drawn again from the seed, wherever the hazard came from sources.
        return names + ["events"] * ("sampling" in names)

    def __contains__(self, name: object) -> bool:
        return name in self.tables

    def _check_table(self, name: str, file: h5py.File) -> None:
        if name not in list(file["tables"]):
            raise InputError(f"{self.path} has no table {name!r}: {suggestion(name, list(file['tables']))}")

    def read(self, name: str, rows: Rows = None, columns: Sequence[str] | None = None) -> Table:
        """A table, or some rows of its first axis, as arrays."""
        with self._file() as file:
            self._check_table(name, file)
            return read_table(file["tables"][name], rows, columns)

    def length(self, name: str) -> int:
        with self._file() as file:
            self._check_table(name, file)
            return table_length(file["tables"][name])

    def table(self, name: str, site: str | None = None) -> "pd.DataFrame":
        """A table, for every site or for one."""
        import pandas as pd

        from psha.store.export import check_request
        from psha.store.rows import blocks

        check_request(self, name, site)
        if site is None and name != "events":
            return self.read(name).frame()
        frames = (part.frame() for part in blocks(self, name, site))
        parts = [part[part["site"] == site] if "site" in part else part for part in frames]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()

    __getitem__ = table

    def __getattr__(self, name: str) -> "pd.DataFrame":
        if name.startswith("_") or name in ("study", "attributes", "path") or name.replace("_", "-") not in self:
            raise AttributeError(f"a result has no member {name!r}; see its `tables`")
        return self.table(name.replace("_", "-"))

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables)

    def __repr__(self) -> str:
        return f"<psha.Result {str(self.path)!r}: {', '.join(self.tables)}>"

    @property
    def notices(self) -> list[Notice]:
        with self._file() as file:
            return self._known_faults + [Notice(*texts) for texts in read_array(file["warnings"]).tolist()]

    @property
    def warnings(self) -> list[str]:
        return [notice.text for notice in self.notices]

    @cached_property
    def study(self) -> "Study":
        from psha.job.load import restore_study
        from psha.stages import with_needed_measures

        with self._file() as file:
            job = file["job"]
            kept = {each.attrs["name"]: read_array(each).tobytes() for each in job["files"].values()}
            text, label, folder = job["text"].asstr()[()], job.attrs["label"], Path(job.attrs["folder"])
            check_text(job["text"])
        seed, format_version = self.attributes["seed"], self.attributes["format_version"]
        return with_needed_measures(restore_study(text, label, kept, seed, folder, self._models, format_version))

    def plan(self, stage: str) -> Any:
        """What a stage's `prepare` made of the job."""
        from psha.stages import stages_of

        if stage not in self.plans:
            self.plans[stage] = stages_of(self.study.job)[stage].prepare(self.study)
        return self.plans[stage]

    def site_index(self, name: str) -> int:
        names = self.read("sites", columns=["site"])["site"]
        if not len(found := np.flatnonzero(names == name)):
            raise InputError(f"{self.path} has no site {name!r}: {suggestion(name, names[:20000].tolist())}")
        return int(found[0])

    def event_parts(self, site: str | None = None) -> Iterator[Table]:
        """The events behind a site's hazard (by default the first site's), drawn again from the seed."""
        from psha.hazard.events import event_tables

        study = self.study
        assert study.model is not None
        index = 0 if site is None else self.site_index(site)
        return event_tables(study.model, study.settings, study.sites, index, self.attributes["format_version"])

    def summary(self) -> str:
        """What `psha simulate` prints."""
        from psha.summary import summarise

        return "\n".join(summarise(self))

    def export(self, path: str | os.PathLike[str], table: str | None = None, site: str | None = None) -> list[str]:
        """Write a table, or all of them, to a file typed by its extension. Returns any warnings."""
        from psha.store.export import export_table

        return [notice.text for notice in export_table(self, table, path, site)]

    def report(
        self,
        path: str | os.PathLike[str] | None = None,
        language: str | None = None,
        figures: str | os.PathLike[str] | None = None,
    ) -> list[str]:
        """Write the HTML report, by default beside the result, and its figures to a folder. Returns any warnings."""
        from psha.report import write_report

        path = self._place.with_suffix(".html") if path is None else path
        return [notice.text for notice in write_report(self, path, language, figures)]
