"""The papers that a methods paragraph cites."""

REFERENCES = {
    "Brownie et al. 1985": (
        "Brownie, C., Anderson, D.R., Burnham, K.P. and Robson, D.S. (1985). Statistical inference "
        "from band recovery data: a handbook, 2nd edition. U.S. Fish and Wildlife Service Resource "
        "Publication 156."
    ),
    "Burnham and Anderson 2004": (
        "Burnham, K.P. and Anderson, D.R. (2004). Multimodel inference: understanding AIC and BIC "
        "in model selection. Sociological Methods and Research 33: 261-304."
    ),
    "Fabrizio et al. 1999": (
        "Fabrizio, M.C., Nichols, J.D., Hines, J.E., Swanson, B.L. and Schram, S.T. (1999). "
        "Modeling data from double-tagging experiments to estimate heterogeneous rates of tag "
        "shedding in lake trout (Salvelinus namaycush). Canadian Journal of Fisheries and Aquatic "
        "Sciences 56: 1409-1419."
    ),
    "Gaertner and Hallier 2015": (
        "Gaertner, D. and Hallier, J.-P. (2015). Tag shedding by tropical tunas in the Indian "
        "Ocean and other factors affecting the shedding rate. Fisheries Research 163: 98-105."
    ),
    "Jiang et al. 2007": (
        "Jiang, H., Pollock, K.H., Brownie, C., Hoenig, J.M., Latour, R.J., Wells, B.K. and "
        "Hightower, J.E. (2007). Tag return models allowing for harvest and catch and release: "
        "evidence of environmental and management impacts on striped bass fishing and natural "
        "mortality rates. North American Journal of Fisheries Management 27: 387-396."
    ),
    "Malcolm-White et al. 2020": (
        "Malcolm-White, E., McMahon, C.R. and Cowen, L.L.E. (2020). Complete tag loss in "
        "capture-recapture studies affects abundance estimates: an elephant seal case study. "
        "Ecology and Evolution 10: 2377-2384."
    ),
    "Turek and Fletcher 2012": (
        "Turek, D. and Fletcher, D. (2012). Model-averaged Wald confidence intervals. "
        "Computational Statistics and Data Analysis 56: 2809-2815."
    ),
    "Venerus et al. 2013": (
        "Venerus, L.A., Irigoyen, A.J. and Parma, A.M. (2013). Assessment of biases in the "
        "estimation of tag shedding rates through a mark-resight experiment. Fisheries Research."
    ),
    "Waterhouse and Hoenig 2012": (
        "Waterhouse, L. and Hoenig, J.M. (2012). Tagging models for estimating survival rates "
        "when tag visibility changes over time: partial-year tabulation of recaptures. North "
        "American Journal of Fisheries Management 32: 147-158."
    ),
}


def cited_in(text: str) -> list[str]:
    """The text cites as in (Venerus et al. 2013), or as in Venerus et al. (2013)."""
    return [entry for key, entry in REFERENCES.items() if key in text.replace("(", "")]
