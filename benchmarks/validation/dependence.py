"""The figures of docs/validation/dependence.md."""

import warnings

import pandas as pd
from joblib import Parallel, delayed
from records import long_records

import tailmodels as tm
from tailmodels import studies

TAUS = (0.3, 0.5, 0.7)


def levels():
    """How often each test rejects a true null hypothesis at the 5% level, at n = 200."""
    published = {
        "GKR, finite sample": tm.GhoudiKhoudrajiRivestTest("finite_sample"),
        "GKR, asymptotic": tm.GhoudiKhoudrajiRivestTest("asymptotic"),
        "Exchangeability, pooling=0": tm.ExchangeabilityTest(0, n_resamples=199),
    }
    tests = {
        "GKR": tm.GhoudiKhoudrajiRivestTest(n_resamples=199),
        "KojadinovicYan": tm.KojadinovicYanTest(n_resamples=199),
        "ExtremeValueFit": tm.ExtremeValueFitTest(n_resamples=199),
        "CopulaFit": tm.CopulaFitTest(n_resamples=199),
        "Exchangeability": tm.ExchangeabilityTest(n_resamples=199),
    }
    tables = {}
    for name, rounding, chosen in (("continuous", None, tests | published), ("rounded", 10, tests)):
        pvalues = studies.pvalue_study(
            {"Gumbel": "gumbel"}, chosen, TAUS, 200, 1000, levels=rounding, n_jobs=-1
        )
        tables[name] = studies.rejection_rates(pvalues)["rejects"]["Gumbel"].unstack("tau")
    return pd.concat(tables, axis=1)


def verdicts():
    """How often the calibrated verdict is right and wrong."""
    independent = {"Gaussian": "gaussian", "Frank": "frank", "Clayton": "clayton"}
    independent["Rotated Gumbel"] = tm.RotatedCopula("gumbel")
    dependent = {"Gumbel": "gumbel", "Joe": "joe", "Student 4": tm.StudentCopula(df=4)}
    dependent["Student 10"] = tm.StudentCopula(df=10)
    tables = {}
    for n in (75, 1000):
        pvalues = studies.pvalue_study(
            independent | dependent, {"": tm.TailClassTest()}, TAUS, n, 2000, n_jobs=-1
        )
        rates = studies.rejection_rates(pvalues).droplevel("test")
        is_dependent = rates.index.get_level_values("family").isin(list(dependent))
        tables[n, "right"] = rates["dependent"].where(is_dependent, rates["independent"])
        tables[n, "wrong"] = rates["independent"].where(is_dependent, rates["dependent"])
    return pd.DataFrame(tables).groupby("family", sort=False).agg(["min", "max"])


def _findings(floods, columns):
    warnings.simplefilter("ignore")
    pair = tm.BivariateAnalysis(["gumbel"], n_resamples=199, random_state=0).fit(floods[columns])
    path = pair.decision_path_["finding"].get("3. Class of the tails", "no conclusion")
    return "-".join(columns), pair.correlations_["Kendall"], pair.verdict_, path


def lekina():
    """Kendall's tau, the verdict and Lekina's decision path, on the floods of the long records."""
    pairs = (["peak", "volume"], ["peak", "duration"], ["volume", "duration"])
    floods = [tm.annual_floods(flow) for flow in long_records().values()]
    rows = Parallel(-1)(delayed(_findings)(table, pair) for table in floods for pair in pairs)
    table = pd.DataFrame(rows, columns=["pair", "tau", "verdict", "path"]).set_index("pair")
    counts = pd.get_dummies(table[["verdict", "path"]]).groupby("pair").sum()
    return counts.join(table["tau"].groupby("pair").agg(["min", "median", "max"])).T


def serinaldi():
    """Figures 1 to 6 of Serinaldi et al. (2015) at full size, written as serinaldi_*.png."""
    figures = {}
    for n, (against_tau, binary) in {1000: (1, 4), 75: (2, 5)}.items():
        study = studies.estimator_study(n=n, n_jobs=-1)
        figures[against_tau] = studies.plot_against_tau(study)
        figures[binary] = studies.plot_binary_correlations(study, high=0.99 if n == 1000 else 0.95)
        entropy = studies.estimator_study(n=n, dim=3, n_jobs=-1)
        figures[f"6_{n}"] = studies.plot_against_tau(entropy, ["Entropy"], truth=False)
    figures[3] = studies.plot_pvalues(studies.pvalue_study(n_jobs=-1))
    for name, figure in figures.items():
        figure.savefig(f"serinaldi_{name}.png", dpi=80)
    means = studies.estimator_study(taus=[0.5], n_jobs=-1)["mean"].droplevel("tau").unstack()
    rates = studies.rejection_rates(studies.pvalue_study(taus=[0.5], n_jobs=-1))
    return pd.concat([means[["CFG", "SS"]], rates["rejects"].droplevel("tau").unstack()], axis=1).T


PARTS = [levels, verdicts, lekina, serinaldi]
