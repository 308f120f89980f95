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
    "Burnham 1993": (
        "Burnham, K.P. (1993). A theory for combined analysis of ring recovery and recapture "
        "data. In Lebreton, J.-D. and North, P.M. (eds), Marked individuals in the study of bird "
        "population, 199-213. Birkhauser, Basel."
    ),
    "Kendall et al. 1997": (
        "Kendall, W.L., Nichols, J.D. and Hines, J.E. (1997). Estimating temporary emigration "
        "using capture-recapture data with Pollock's robust design. Ecology 78: 563-578."
    ),
    "Otis et al. 1978": (
        "Otis, D.L., Burnham, K.P., White, G.C. and Anderson, D.R. (1978). Statistical inference "
        "from capture data on closed animal populations. Wildlife Monographs 62."
    ),
    "Pledger 2000": (
        "Pledger, S. (2000). Unified maximum likelihood estimates for closed capture-recapture "
        "models using mixtures. Biometrics 56: 434-442."
    ),
    "Pradel et al. 1997": (
        "Pradel, R., Hines, J.E., Lebreton, J.-D. and Nichols, J.D. (1997). Capture-recapture "
        "survival models taking account of transients. Biometrics 53: 60-72."
    ),
    "Schwarz and Arnason 1996": (
        "Schwarz, C.J. and Arnason, A.N. (1996). A general methodology for the analysis of "
        "capture-recapture experiments in open populations. Biometrics 52: 860-873."
    ),
    "Schwarz et al. 1993": (
        "Schwarz, C.J., Schweigert, J.F. and Arnason, A.N. (1993). Estimating migration rates "
        "using tag-recovery data. Biometrics 49: 177-193."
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
