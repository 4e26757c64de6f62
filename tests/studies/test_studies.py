import numpy as np
import pandas as pd
import pytest

import tailmodels as tm
from tailmodels import studies
from tailmodels.datasets import simulated_flow
from tests.sources import DATA, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_the_cfg_estimate_restates_kendalls_tau_as_serinaldi_found():
    table = studies.estimator_study(
        estimators={"CFG": tm.FrahmEstimator()}, taus=[0.5], n_samples=200
    )
    means = table.xs("CFG", level="estimator")["mean"].droplevel("tau").to_dict()
    assert means == pytest.approx(
        {"Gumbel": 0.59, "Student": 0.57, "Gaussian": 0.54, "Frank": 0.52}, abs=0.008
    )


def test_the_figures_have_a_panel_for_each_family():
    small = {"taus": [0.2, 0.6], "n": 200, "n_samples": 5}
    table = studies.estimator_study(**small)
    figures = [
        studies.plot_against_tau(table),
        studies.plot_binary_correlations(table),
        studies.plot_against_tau(studies.estimator_study(dim=3, **small), ["Entropy"], truth=False),
        studies.plot_pvalues(studies.pvalue_study(tests={"Zhang": tm.TailQuotientTest()}, **small)),
        studies.plot_chi_curves("gumbel"),
        studies.plot_joint_exceedances(),
    ]
    assert [len(figure.axes) for figure in figures] == [4, 4, 4, 4, 2, 1]


class Largest:
    def fit(self, flow):
        self.level = flow.max()
        return self

    def return_level(self, periods):
        return [self.level] * len(periods)


def test_the_short_record_experiment_by_hand():
    flow = pd.Series(1.0, pd.date_range("1999-06-01", "2006-12-31"))
    flow[pd.to_datetime(["2000-05-01", "2002-05-01", "2004-05-01", "2005-05-01"])] = [
        5,
        np.nan,
        10,
        2,
    ]
    table = studies.short_record_experiment(
        [flow], {"max": Largest()}, [2], [50], benchmark=Largest()
    )
    errors = np.array([-0.5, 0, -0.8])  # 2000-01, 2003-04 and 2005-06
    assert table.iloc[0][["nbias", "var", "nmse"]].tolist() == pytest.approx(
        [errors.mean(), errors.var(ddof=1), np.mean(errors**2)]
    )


def test_the_mixed_model_makes_the_floods_of_slow_rivers_too_short():
    records = [simulated_flow(60, tm.GumbelCopula(theta)) for theta in (1.5, 2.5, 4, 6)]
    table, line = studies.duration_bias(records)
    assert table["bfi"].is_monotonic_increasing
    assert line["slope"] == pytest.approx(np.polyfit(table["bfi"], table["nbias"], 1)[0])
    assert line["slope"] < 0


def yearly_floods(peaks, first=2000):
    flow = pd.Series(1.0, pd.date_range(f"{first}-01-01", f"{first + len(peaks) - 1}-12-31"))
    flow[(flow.index.month == 5) & (flow.index.day == 1)] = peaks
    return flow


class Doubled(Largest):
    def design_level(self, periods):
        return [2 * self.level]


def test_the_hold_out_experiment_by_hand():
    flow = yearly_floods([4, 2, np.nan, 6, 10, 3])  # the runs are 2000-01 and 2003-04
    table = studies.hold_out_experiment({"a": flow}, {"max": Doubled()}, [2], period=10)
    best = np.mean([0.9 * 2, 0.9 * 6, 0.1 * 1, 0.1 * 6, 0.1 * 8, 0.1 * 7])
    design = np.mean([0.1 * 2, 0.9 * 2, 0.1 * 5, 0.1 * 16, 0.1 * 18, 0.1 * 17])
    assert table["exceeded"].tolist() == pytest.approx([2 / 6, 1 / 6])
    assert table["score"].tolist() == pytest.approx([1, design / best])
    assert table["runs"].tolist() == [2, 2]


def test_the_test_years_are_hidden_from_the_neighbours():
    class Copies(Largest):
        def fit(self, flow, neighbours):
            return super().fit(neighbours)

    flow = yearly_floods([2, 3, 9, 5, 4, 8])
    runs = studies.hold_out_runs([flow], {"copy": Copies()}, [2], neighbours={0: flow})
    assert runs["value"].tolist() == [8, 9, 8]
    assert runs["exceeded"].tolist() == [0.5, 0, 0.5]
    with pytest.raises(ValueError, match="needs neighbours"):
        studies.hold_out_runs([flow], {"copy": Copies()})


@pytest.mark.slow
@needs_data
def test_design_levels_keep_their_promise_on_real_rivers():
    rivers = pd.read_csv(DATA / "rivers" / "flow.csv.gz", index_col=0, parse_dates=True)
    table = studies.hold_out_experiment(rivers, lengths=[10], n_jobs=-1).droplevel("length")
    for name in ("Peaks, default", "Markov, default"):
        assert 0.015 <= table.loc[(name, "design_level"), "exceeded"] <= 0.03
        assert table.loc[(name, "design_level"), "score"] <= 0.89
    assert 0.95 <= table.loc[("Markov, default", "return_level"), "median"] <= 1.05


def test_a_study_takes_lists_and_copulas_whose_parameters_are_given():
    copulas = [tm.GumbelCopula(2), "frank", tm.IndependenceCopula()]
    estimators = [tm.CFGEstimator(), tm.LogEstimator(20)]
    study = tm.studies.estimator_study(copulas, estimators, [0.3, 0.6], n=300, n_samples=30)
    gumbel = study.loc["GumbelCopula(theta=2)"]
    assert list(gumbel.index.unique("tau")) == [0.5]
    assert gumbel.loc[(0.5, "CFGEstimator"), "mean"] == pytest.approx(2 - 2**0.5, abs=0.02)
    assert list(study.loc["frank"].index.unique("tau")) == [0.3, 0.6]
    legend = tm.studies.plot_against_tau(study).axes[0].get_legend()
    assert {"CFGEstimator", "LogEstimator(k=20)"} < {text.get_text() for text in legend.texts}
    with pytest.raises(ValueError, match="CFGEstimator"):
        tm.studies.plot_against_tau(study, ["CFG"])

    test = tm.ExchangeabilityTest(n_resamples=19)
    pvalues = tm.studies.pvalue_study(copulas[:2], test, [0.3], n=40, n_samples=3)
    assert list(pvalues["tau"]) == [0.5] * 3 + [0.3] * 3
    assert len(tm.studies.plot_pvalues(pvalues).axes) == 2
