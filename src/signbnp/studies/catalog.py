"""The studies that a config asks for: what each is made from, which methods it gets, and where results go.

Every result lives under a hash of all that it depends on. Nothing there can go stale, and a setting that is
changed and changed back finds its first results.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from signbnp.studies.keys import derive_seed, key_of

STORE = "results/store"
SIGN_METHODS = ("sign", "sign_plus", "ppmx")
SIMULATED = ("sim1", "sim2")


@dataclass
class Study:
    name: str
    definition: dict[str, Any]
    config: dict[str, Any]

    @property
    def source(self) -> str:
        return self.definition.get("source", "file")

    @property
    def replicates(self) -> int:
        return self.definition.get("replicates") or 0

    @cached_property
    def data_spec(self) -> dict[str, Any]:
        """All that decides the real rows."""
        given = self.definition
        spec = {
            "source": self.source,
            "seed": derive_seed(self.config["seed"], self.source, given.get("split", 1)),
        }
        if self.source in SIMULATED:
            return spec | {"n_train": given["n_train"], "n_test": given["n_test"]}
        return spec | {"test_size": given.get("test_size", 0.2), "stratify": given.get("stratify", True)}

    @cached_property
    def replica_spec(self) -> dict[str, Any] | None:
        given = self.definition.get("synthesize")
        if given is None or given is False:
            return None
        return {"seed": derive_seed(self.config["seed"], "replica")} | ({} if given is True else given)

    @cached_property
    def real_folder(self) -> str:
        return f"{STORE}/{self.name}/data-{key_of(self.data_spec)}"

    @cached_property
    def folder(self) -> str:
        """The prepared rows that the methods see."""
        if self.replica_spec is None:
            return self.real_folder
        return f"{STORE}/{self.name}/replica-{key_of(self.data_spec, self.replica_spec)}"

    @cached_property
    def methods(self) -> list[str]:
        unsuited = set(self.definition.get("skip", ()))
        if self.source != "nhanes":
            unsuited.add("glucose")
        if self.source != "sim1":
            unsuited.add("kmeans")
        return [method for method in self.config["methods"] if method not in unsuited]

    def settings(self, method: str) -> dict[str, Any]:
        given = {name: value for name, value in self.config["baselines"][method].items() if value is not None}
        return self.config["mcmc"] | given if method == "bart" else given

    def seed(self, method: str, replicate: int = 0) -> int:
        return derive_seed(self.config["seed"], method, replicate)

    def fit_folder(self, method: str) -> str:
        return f"{self.folder}/{method}-{key_of(self.settings(method), self.config['seed'])}"

    def fits(self, method: str) -> list[str]:
        folder = self.fit_folder(method)
        return [f"{folder}/replicate{index}.npz" for index in range(self.replicates)] or [f"{folder}/fit.npz"]


def studies_of(config: dict[str, Any]) -> dict[str, Study]:
    def definition(name: str) -> dict[str, Any]:
        given = config["datasets"][name]
        return (definition(given["like"]) if "like" in given else {}) | given

    return {name: Study(name, definition(name), config) for name in config["studies"]}
