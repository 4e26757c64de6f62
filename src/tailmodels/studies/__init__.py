"""The papers' experiments, as functions that take any copulas, estimators and tests."""

from tailmodels.studies._chains import (
    chi_bar_by_site,
    hydrograph_errors,
    plot_chi_bar_histograms,
    plot_hydrograph_errors,
)
from tailmodels.studies._critical_layers import (
    critical_layer_study,
    layer_limit_study,
    layer_models,
    plot_layer_limit,
)
from tailmodels.studies._figures import (
    plot_against_tau,
    plot_binary_correlations,
    plot_chi_curves,
    plot_joint_exceedances,
    plot_pvalues,
)
from tailmodels.studies._hold_out import hold_out_experiment, hold_out_runs, hold_out_scores
from tailmodels.studies._layer_hold_out import critical_layer_hold_out
from tailmodels.studies._monte_carlo import estimator_study, pvalue_study, rejection_rates
from tailmodels.studies._short_records import (
    duration_bias,
    flood_estimators,
    short_record_errors,
    short_record_experiment,
)

__all__ = [
    "chi_bar_by_site",
    "critical_layer_hold_out",
    "critical_layer_study",
    "duration_bias",
    "estimator_study",
    "flood_estimators",
    "hold_out_experiment",
    "hold_out_runs",
    "hold_out_scores",
    "hydrograph_errors",
    "layer_limit_study",
    "layer_models",
    "plot_against_tau",
    "plot_binary_correlations",
    "plot_chi_bar_histograms",
    "plot_chi_curves",
    "plot_hydrograph_errors",
    "plot_joint_exceedances",
    "plot_layer_limit",
    "plot_pvalues",
    "pvalue_study",
    "rejection_rates",
    "short_record_errors",
    "short_record_experiment",
]
