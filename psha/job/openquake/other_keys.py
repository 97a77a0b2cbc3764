"""The keys of job.ini that are not converted. Each is listed here with its effect, or gives a warning as unknown."""

from psha.core.text import nearest, shown
from psha.job.openquake.conversion import Conversion

_NO_EFFECT = (
    # Meshes and short cuts, which approximate the geometry that psha samples continuously.
    "rupture_mesh_spacing complex_fault_mesh_spacing area_source_discretization pointsource_distance ps_grid_spacing "
    "split_sources floating_x_step floating_y_step optimize_same_id_sources collapse_level "
    # Random numbers, and the size of samples.
    "random_seed ses_seed master_seed sampling_method oversampling ses_per_logic_tree_path "
    # How OpenQuake divides and checks its work.
    "concurrent_tasks split_by_gsim split_time tiling cache strict source_nodes minimum_engine_version "
    "max_potential_paths max_sites_disagg max_data_transfer max_weight gmf_max_gb ignore_encoding_errors "
    # The choice of outputs, all of which a result holds.
    "export_dir exports hazard_maps uniform_hazard_spectra mean individual_rlzs disagg_by_src hazard_curves_from_gmfs "
    "compare_with_classical "
    # For models that are not here.
    "reference_depth_to_1pt4km_per_sec "
    # These only modify a setting that gives a warning.
    "postproc_args amplification_method soil_intensities vs30_tolerance reqv_ignore_sources sec_peril_params "
    "ground_motion_fields ground_motion_correlation_params asce_version site_class"
)
# In a disaggregation job, these are converted or named in its warning.
_DISAGGREGATION = (
    "mag_bin_width distance_bin_width num_epsilon_bins disagg_bin_edges coordinate_bin_width disagg_outputs "
    "num_rlzs_disagg rlz_index"
)
NO_EFFECT = frozenset(f"{_NO_EFFECT} {_DISAGGREGATION}".split())

WARNED = {
    "amplification_csv": "the hazard is for the sites' Vs30, with no further amplification. Use [soil] for that",
    "collapse_gsim_logic_tree": "every attenuation model keeps its branch, so the fractiles differ",
    "epsilon_star": "ε is that of the motions which exceed or equal the level",
    "exposure_file": "psha computes no losses of a portfolio",
    "ground_motion_correlation_model": "sites are computed one at a time",
    "max": "the greatest curve is not computed. Table branch-curves has every branch",
    "minimum_intensity": "motions below it still count",
    "mosaic_model": "ruptures outside that model's borders count too",
    "postproc_func": "that further calculation is not made",
    "reqv_file": "distances are to each finite rupture, and not equivalent distances from a table",
    "secondary_perils": "only shaking is computed",
    "std": "the deviation between branches is not computed. Table branch-curves has every branch",
    "tile_spec": "every site is computed, and not one tile of them",
}

REFUSED = {
    "hazard_calculation_id": "import the job that made that calculation",
    "keep_trt": "name the other regions in discard_trts",
    "maximum_rupture_depth": "remove the key, and take the deep ruptures out of the source model",
    "minimum_distance": "remove the key, which raises the hazard close to a source",
    "rupture_model_file": "remove the key, and give a source model",
    "site_labels": "import a job for the sites of each label, with that label's gsim_logic_tree_file",
    "smlt_branch": "remove the other branches from the source-model logic tree",
    "tectonic_region_type": "name the other regions in discard_trts",
}
# With one of these values, a key of the two tables above does nothing.
_OFF = ("false", "none", "0", "0.0", "{}", "[]", "*")

_CARRIED = (
    "description calculation_mode sites siteid sites_csv site_model_file region region_grid_spacing override_vs30 "
    "reference_vs30_value reference_vs30_type reference_depth_to_1pt0km_per_sec reference_depth_to_2pt5km_per_sec "
    "source_model_logic_tree_file source_model_file source_id discard_trts shift_hypo width_of_mfd_bin "
    "gsim_logic_tree_file gsim horiz_comp_to_geom_mean number_of_logic_tree_samples use_rates investigation_time "
    "intensity_measure_types_and_levels intensity_measure_types truncation_level maximum_distance minimum_magnitude "
    "poes poes_disagg iml_disagg quantiles"
)
# The keys that the other modules read, if the job has a use for them.
CARRIED = frozenset(_CARRIED.split())


def refuse_keys(conversion: Conversion) -> None:
    for key, remedy in REFUSED.items():
        if (value := conversion.config.get(key, "none")).lower() not in _OFF:
            conversion.refuse(f"{key} = {shown(value)} changes the hazard, and is not supported: {remedy}")


def warn_of_unread_keys(conversion: Conversion) -> None:
    for key, value in conversion.config.unread().items():
        if key in WARNED:
            if value.lower() not in _OFF:
                conversion.warn(f"{key} is ignored: {WARNED[key]}")
        elif key in CARRIED:
            conversion.warn(f"{key} is ignored, because it has no effect with the job's other settings")
        elif key not in NO_EFFECT:
            close = nearest(key, sorted({*CARRIED, *NO_EFFECT, *WARNED, *REFUSED}), cutoff=0.85)
            remedy = f"did you mean {close}?" if close else "check whether it matters"
            conversion.warn(f"the setting {key} is not known, so it is ignored: {remedy}")
