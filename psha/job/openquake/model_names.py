"""OpenQuake's names for the ground-motion models and scaling relations that psha has."""

SCALING_RELATIONS = {
    "WC1994": "wc1994",
    "PeerMSR": "peer",
    "StrasserInterface": "strasser2010-interface",
    "StrasserIntraslab": "strasser2010-slab",
    "Leonard2014_Interplate": "leonard2014-interplate",
    "Leonard2014_SCR": "leonard2014-stable",
}

_YU_REGIONS = {"": "xinjiang", "Tibet": "tibet", "Eastern": "east", "Stable": "moderate"}
_SUBDUCTION = {"SInter": "interface", "SSlab": "slab"}
MODELS = {
    "AbrahamsonEtAl2014": "ask14",
    "AbrahamsonEtAl2014RegCHN": "ask14-china",
    "AbrahamsonEtAl2014RegJPN": "ask14-japan",
    "AbrahamsonEtAl2014RegTWN": "ask14-taiwan",
    "AkkarEtAl2013": "asb14",
    "AkkarEtAlRjb2014": "asb14",
    "AkkarEtAlRepi2014": "asb14-repi",
    "AkkarEtAlRhyp2014": "asb14-rhyp",
    "AtkinsonBoore2006": "ab06",
    "AtkinsonBoore2006Modified2011": "ab06-2011",
    "BooreAtkinson2008": "ba08",
    "BooreEtAl2014": "bssa14-no-basin",
    "BooreEtAl2014HighQ": "bssa14-china-turkey-no-basin",
    "BooreEtAl2014LowQ": "bssa14-italy-japan-no-basin",
    "BooreEtAl2014CaliforniaBasin": "bssa14",
    "BooreEtAl2014HighQCaliforniaBasin": "bssa14-china-turkey",
    "BooreEtAl2014LowQCaliforniaBasin": "bssa14-italy-japan",
    "BooreEtAl2014LowQJapanBasin": "bssa14-japan",
    "CampbellBozorgnia2014": "cb14",
    "CampbellBozorgnia2014HighQ": "cb14-china",
    "CampbellBozorgnia2014LowQ": "cb14-italy",
    "CampbellBozorgnia2014LowQJapanSite": "cb14-japan",
    "ChiouYoungs2008": "cy08",
    "ChiouYoungs2014": "cy14",
    "ChiouYoungs2014Italy": "cy14-italy",
    "ChiouYoungs2014Japan": "cy14-japan",
    "ChiouYoungs2014PEER": "cy14",
    "ChiouYoungs2014Wenchuan": "cy14-china",
    "SadighEtAl1997": "sadigh1997-rock",
    "ToroEtAl2002": "toro02",
    "ZhaoEtAl2006Asc": "zhao06-crustal",
    **{
        f"{theirs}{suffix}": f"{ours}-{setting}"
        for theirs, ours in {
            "AtkinsonBoore2003": "ab03",
            "YoungsEtAl1997": "youngs97",
            "ZhaoEtAl2006": "zhao06",
        }.items()
        for suffix, setting in _SUBDUCTION.items()
    },
    **{
        f"AbrahamsonEtAl2015{suffix}{branch}": f"bchydro16-{setting}{ending}"
        for suffix, setting in _SUBDUCTION.items()
        for branch, ending in {"": "", "Low": "-low", "High": "-high"}.items()
    },
    **{
        f"YuEtAl2013{scale}{word}": f"yu2013-{region}" for scale in ("Ms", "Mw") for word, region in _YU_REGIONS.items()
    },
}

# Names that mean a model with a fixed σ.
FIXED_SIGMAS = {"ChiouYoungs2014PEER": 0.65}

# OpenQuake's other name for a model with the argument `region`.
REGIONAL_FORMS = {
    **{("AbrahamsonEtAl2014", region): f"AbrahamsonEtAl2014Reg{region}" for region in ("CHN", "JPN", "TWN")},
    **{
        (f"BooreEtAl2014{form}", region): f"BooreEtAl2014{form}{suffix}"
        for form in ("", "HighQ", "LowQ")
        for region, suffix in {"nobasin": "", "CAL": "CaliforniaBasin", "JPN": "JapanBasin"}.items()
    },
    **{
        ("ChiouYoungs2014", region): f"ChiouYoungs2014{suffix}"
        for region, suffix in {"CAL": "", "JPN": "Japan", "ITA": "Italy", "WEN": "Wenchuan"}.items()
    },
}

# With these values, an argument leaves a model as it is.
DEFAULT_ARGUMENTS = {
    "sigma_mu_epsilon": 0,
    "usgs_basin_scaling": False,
    "cybershake_basin_adj": False,
    "cb14_basin_term": False,
    "m9_basin_term": False,
    "sof": True,
    "SJ": False,
    "estimate_ztor": False,
    "estimate_width": False,
    "estimate_hypo_depth": False,
    "use_hw": True,
    "add_delta_c1": False,
    "alpha_nm": 1,
    "adjustment_factor": 1,
    "ergodic": True,
    "theta6_adjustment": 0,
    "mag_eq": "NA",
    "scale_fac": 0,
}
