"""The modules that pickles of format 1 name, which are gone. Only those pickles come this way."""

import importlib
import importlib.machinery
import sys
from types import ModuleType
from typing import Any

#: By package. No later format names a module, so this list is complete for good.
_NAMED = {
    "copulas": """asymmetric_logistic asymmetric_mixed asymmetric_negative_logistic clayton
        empirical frank galambos gaussian gumbel husler_reiss independence joe mixed mixture
        nelsen12 nelsen14 nonparametric rotated student""",
    "core": "inputs record summary",
    "dependence_tests": """exchangeability ghoudi_khoudraji_rivest goodness_of_fit kojadinovic_yan
        tail_class tail_independence""",
    "estimators": "binary counts diagonal eta extremal_index parametric pickands sample",
    "margins": "empirical frechet gev gpd gumbel log_pearson3 pareto scipy semiparametric",
    "models": """bivariate censored_likelihood critical_layer joint layer_estimator markov
        peaks_over_threshold spatial""",
    "models._spatial": "geometry model",
    "models.joint": "regression",
}
_MODULES = {f"tailmodels.{at}._{name}" for at, names in _NAMED.items() for name in names.split()}


def _stored_class(name: str) -> type:
    if not name.startswith("_"):
        importlib.import_module("tailmodels.storage")
        classes = sys.modules["tailmodels.core._storable"].CLASSES
        # Only the conditional model's Regression was stored with its module.
        if found := classes.get("ConditionalFit" if name == "Regression" else name):
            return found
    raise AttributeError(name)


class _OldPaths:
    """Stands in for a module that is gone, and finds its classes by name."""

    def find_spec(self, name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        if name not in _MODULES:
            return None
        return importlib.machinery.ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: importlib.machinery.ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _stored_class


sys.meta_path.append(_OldPaths())
