"""What each command does with every setting, input file and site column that the engine knows.

docs/job-settings.md shows these tables, and a test holds them against the engine's own lists.
"""

from dataclasses import dataclass
from enum import Enum
from typing import Literal

# "joint" is `hazdur run --min-shaking`, which like "conditional" reads an amplitude job.
Command = Literal["run", "joint", "disagg", "conditional", "risk"]
COMMANDS: tuple[Command, ...] = ("run", "joint", "disagg", "conditional")  # those with a column of their own
SAME_AS: dict[Command, Command] = {"risk": "conditional"}
KEEPS_MODE = ("run",)  # the other commands take any job that has sources as a classical one
PREFERS_POES_DISAGG = ("disagg",)  # the others take poes_disagg only from a job that has no poes
# These are honoured by hazdur itself, so the engine does not get them.
WITHHELD = dict.fromkeys(("conditional", "risk"), ("cross_correlation",))


class Use(Enum):
    """What becomes of a setting. Those that are unused, warned of or refused never reach the engine."""

    HONOURED = "honoured"
    PASSED = "passed"  # harmless: the engine gets it, and it changes how the work is done but not the result
    UNUSED = "unused"  # harmless: it is for a result that the command does not claim to give
    WARNED = "warned"
    REFUSED = "refused"


@dataclass(frozen=True)
class Rule:
    """The use of some `names` by each command. `why` ends the warning or refusal."""

    topic: str
    names: str
    run: Use
    joint: Use
    disagg: Use
    conditional: Use
    why: str = ""

    def use(self, command: Command) -> Use:
        """What `command` does with these names."""
        uses = dict(zip(COMMANDS, (self.run, self.joint, self.disagg, self.conditional), strict=True))
        return uses[SAME_AS.get(command, command)]


HONOURED, PASSED, UNUSED, WARNED, REFUSED = Use
_WITH_OQ = "run the job with `oq` for that"
_LOSS_TYPES = (
    "structural nonstructural contents business_interruption embodied_carbon number area occupants residents "
    "affectedpop injured groundshaking liquefaction landslide"
)
_RISK_FUNCTIONS = " ".join(
    f"{loss}_{kind}_file" for loss in _LOSS_TYPES.split() for kind in ("fragility", "vulnerability", "consequence")
)

# fmt: off
SETTINGS = (
    Rule("The job",
         "calculation_mode description investigation_time truncation_level intensity_measure_types "
         "intensity_measure_types_and_levels poes return_periods hazard_calculation_id minimum_engine_version",
         HONOURED, HONOURED, HONOURED, HONOURED),
    Rule("Sites",
         "sites sites_csv sites_file site_model_file exposure_file region region_constraint region_grid_spacing siteid "
         "reference_vs30_value reference_vs30_type reference_depth_to_1pt0km_per_sec reference_depth_to_1pt4km_per_sec "
         "reference_depth_to_2pt5km_per_sec prefer_global_site_params override_vs30 tile_spec site_labels "
         "asset_hazard_distance",
         HONOURED, HONOURED, HONOURED, HONOURED),
    Rule("Sources",
         "source_model_file source_model_logic_tree_file rupture_mesh_spacing complex_fault_mesh_spacing "
         "width_of_mfd_bin area_source_discretization floating_x_step floating_y_step source_id source_nodes "
         "smlt_branch discard_trts keep_trt infer_occur_rates minimum_magnitude",
         HONOURED, HONOURED, HONOURED, HONOURED),
    Rule("Distances",
         "maximum_distance minimum_distance pointsource_distance shift_hypo reqv_file reqv_ignore_sources",
         HONOURED, HONOURED, HONOURED, HONOURED),
    Rule("Models and logic trees",
         "gsim gsim_logic_tree_file horiz_comp_to_geom_mean with_betw_ratio number_of_logic_tree_samples "
         "sampling_method random_seed use_rates",
         HONOURED, HONOURED, HONOURED, HONOURED),
    Rule("Logic-tree quantiles", "quantiles quantile_hazard_curves",
         HONOURED, HONOURED, UNUSED, HONOURED),
    Rule("The engine's shortcuts", "ps_grid_spacing collapse_gsim_logic_tree",
         HONOURED, UNUSED, UNUSED, UNUSED),
    Rule("Disaggregation: the target", "iml_disagg poes_disagg",
         HONOURED, HONOURED, HONOURED, HONOURED),
    Rule("Disaggregation: the realizations", "rlz_index",
         WARNED, WARNED, HONOURED, HONOURED, "the curves are those of the whole logic tree"),
    Rule("Disaggregation: the bins", "disagg_bin_edges mag_bin_width distance_bin_width",
         UNUSED, UNUSED, HONOURED, UNUSED),
    Rule("Disaggregation: the engine's layout", "coordinate_bin_width num_epsilon_bins disagg_outputs disagg_by_src",
         UNUSED, UNUSED, UNUSED, UNUSED),
    Rule("Disaggregation: the realizations nearest the mean", "num_rlzs_disagg",
         UNUSED, UNUSED, WARNED, WARNED, "the result is over the whole logic tree unless rlz_index is set"),
    Rule("Disaggregation: the engine's variant", "epsilon_star",
         UNUSED, UNUSED, WARNED, UNUSED, "the result is for exceeding the level"),
    Rule("Fields",
         "rupture_model_file rupture_dict rupture_id tectonic_region_type number_of_ground_motion_fields "
         "ground_motion_fields hazard_curves_from_gmfs ses_per_logic_tree_path ses_seed minimum_intensity extreme_gmv "
         "ground_motion_correlation_model ground_motion_correlation_params correlation_cutoff "
         "truncated_mvn station_data_file maximum_distance_stations mosaic_model geometry_file",
         HONOURED, UNUSED, UNUSED, UNUSED),
    Rule("Correlation between measures", "cross_correlation",
         HONOURED, UNUSED, UNUSED, HONOURED),
    Rule("Limits on fields", "truncation_level_between truncation_level_within maximum_rupture_depth",
         HONOURED, WARNED, WARNED, WARNED, "the engine too applies it only where it draws fields"),
    Rule("Amplification", "amplification_file",
         HONOURED, REFUSED, REFUSED, REFUSED,
         "the engine amplifies whole curves, not ruptures; remove it from a copy of the job for the result on rock"),
    Rule("Options of amplification", "amplification_method soil_intensities vs30_tolerance",
         HONOURED, UNUSED, UNUSED, UNUSED),
    Rule("Aftershock rates", "delta_rates_file",
         HONOURED, HONOURED, HONOURED, HONOURED),
    Rule("Hazard computed elsewhere",
         "gmfs_file hazard_curves_file shakemap_file shakemap_id shakemap_uri multi_peril_file",
         REFUSED, REFUSED, REFUSED, REFUSED, f"it brings hazard that was computed elsewhere; {_WITH_OQ}"),
    Rule("Results that hazdur always gives", "mean mean_hazard_curves hazard_maps uniform_hazard_spectra",
         UNUSED, UNUSED, UNUSED, UNUSED),
    Rule("Results that hazdur does not write",
         "individual_rlzs individual_curves max max_hazard_curves std mea_tau_phi compare_with_classical "
         "secondary_perils postproc_func imt_ref",
         WARNED, WARNED, UNUSED, UNUSED, f"hazdur does not write that result; {_WITH_OQ}"),
    Rule("Options of such results",
         "postproc_args sec_peril_params asce_version site_class export_dir exports cache local_timestamp countries",
         UNUSED, UNUSED, UNUSED, UNUSED),
    Rule("How the engine works",
         "concurrent_tasks split_sources split_time split_by_gsim tiling collapse_level max_weight max_data_transfer "
         "max_potential_gmfs max_potential_paths max_sites_disagg max_sites_correl gmf_max_gb cholesky_limit "
         "oversampling strict ignore_encoding_errors ignore_missing_costs discard_assets",
         PASSED, PASSED, PASSED, PASSED),
    Rule("The engine's bookkeeping", "base_path inputs job_id job_ini_file input_zip_file max_site_model_distance",
         UNUSED, UNUSED, UNUSED, UNUSED),
    Rule("Risk functions, which may name the measures",
         f"fragility_file structural_vulnerability_retrofitted_file consequence_file limit_states {_RISK_FUNCTIONS} "
         "taxonomy_mapping_file continuous_fragility_discretization steps_per_interval risk_imtls",
         PASSED, UNUSED, UNUSED, UNUSED),
    Rule("Risk",
         "aggregate_by aggregate_exposure aggregate_loss_curves_types reaggregate_by ash_wet_amplification_factor "
         "asset_correlation asset_life_expectancy assets_per_site_limit avg_losses collect_rlzs conditional_loss_poes "
         "discrete_damage_distribution ignore_covs ignore_master_seed infrastructure_connectivity_analysis "
         "interest_rate lrem_steps_per_interval master_seed max_nodes_network minimum_asset_loss modal_damage_state "
         "postrisk_args postrisk_func risk_investigation_time spatial_correlation specific_assets time_event "
         "total_losses insurance_file reinsurance_file ins_loss_file post_loss_amplification_file mmi_file "
         "reqv_ignore_sources_file",
         UNUSED, UNUSED, UNUSED, UNUSED),
)

SITE_COLUMNS = (
    Rule("Place and name", "lon lat depth name site_name custom_site_id site_id ilabel",
         HONOURED, HONOURED, HONOURED, HONOURED),
    Rule("Inputs, for the models that take them",
         "vs30 vs30measured z1pt0 z1pt4 z2pt5 z_sed geology_class soil_class rock_distance rock_angle backarc xvf "
         "kappa0 siteclass soiltype bas ec8 ec8_p18 h800 geology slope f0 THV PHV region in_cshm amplfactor "
         "ch_ampl03 ch_ampl06 ch_phis2s03 ch_phis2s06 ch_phiss03 ch_phiss06 freeface_ratio T_15 D50_15 F_15",
         HONOURED, HONOURED, HONOURED, HONOURED),
    Rule("Amplification class", "ampcode",
         HONOURED, UNUSED, UNUSED, UNUSED),
    Rule("Landslides, liquefaction and bookkeeping",
         "sids geohash friction_mid cohesion_mid saturation dry_density Fs crit_accel unit liq_susc_cat dw "
         "yield_acceleration relief gwd cti dc dr dwb zwb tri hwater precip lithology landcover hratio tslope "
         "slab_thickness T_eq",
         UNUSED, UNUSED, UNUSED, UNUSED),
)
# fmt: on

RULES = {name: rule for rule in SETTINGS for name in rule.names.split()}
COLUMN_RULES = {name: rule for rule in SITE_COLUMNS for name in rule.names.split()}
FILE_SUFFIXES = ("_file", "_csv", "_hdf5")


def rule_for(name: str) -> Rule | None:
    """A setting's rule. The engine takes the name of an input file with any of three endings."""
    if name not in RULES and name.endswith(FILE_SUFFIXES):
        name = name.rpartition("_")[0] + "_file"
    return RULES.get(name)
