"""What a stage is. Each is a folder here, with one line in `psha/registry.py`.

Its `__init__.py` declares `STAGE = Stage(...)`. Its other modules are imported only when they are used, which keeps
the start of a run quick. All but `run.py` are optional.

==============  ===========================================================================================
A stage may import only the `schema`, `inputs` and `result` of another.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple


class Stage(NamedTuple):
    # The name of its folder, and of its section in the job.
    name: str
    # The earlier stages whose plans and results it may use.
    needs: tuple[str, ...] = ()
    commands: tuple[str, ...] = ()

    def _has(self, module: str) -> bool:
        return find_spec(f"psha.stages.{self.name}.{module}") is not None

    def is_in(self, job: object) -> bool:
        return bool(getattr(job, self.name, None)) or not self._has("schema")

    def member(self, module: str, name: str, default: Any = None) -> Any:
        """Something that one of the stage's modules defines."""
        if not self._has(module):
            return default
        return getattr(import_module(f"psha.stages.{self.name}.{module}"), name, default)
