"""The Cox model's layouts against printed output of Stata and SAS."""

import survform as sf
from tests.support import has_lines

LEUKEMIA = sf.datasets.load("leukemia")


def test_stcox():
    text = str(sf.stcox("Surv(weeks, relapse) ~ trt", LEUKEMIA))
    assert "Log likelihood = -86.379622                             Prob > chi2   = 0.0001" in text
    assert text.splitlines()[-4:-1] == [
        "          _t | Haz. ratio   Std. err.      z    P>|z|     [95% conf. interval]",
        "-------------+----------------------------------------------------------------",
        "         trt |   .2210887   .0905501    -3.68   0.000     .0990706    .4933877",
    ]


def test_classic_stcox():
    has_lines(
        sf.stcox("Surv(weeks, relapse) ~ trt", LEUKEMIA).summary("stata-classic", hr=False),
        "Iteration 0: log likelihood = -93.98505",
        "Iteration 3: log likelihood = -86.379622",
        "Refining estimates:",
        "Cox regression -- Breslow method for ties",
        "Time at risk = 541",
        "trt | -1.509191 .4095644 -3.685 0.000 -2.311923 -.7064599",
    )


def test_phreg():
    fit = sf.phreg("Surv(days, status != 2) ~ C(sex, ref=0)", sf.datasets.load("melanoma"))
    has_lines(fit, "Type 3 Tests", "sex 1 7.6190 0.0058", "sex 1 1 0.65586 0.23761 7.6190 0.0058 1.927 1.209 3.070")


def test_each_program_spells_the_columns_its_own_way():
    fit = sf.coxph("Surv(time, status) ~ karno * factor(trt) + cluster(age)", sf.datasets.load("veteran"))
    has_lines(fit.summary("r"), "factor(trt)2", "karno:factor(trt)2")
    has_lines(fit.summary("stata"), "Wald chi2(3)", "clusters in age", "Robust", "2.trt |", "c.karno#2.trt |")
    has_lines(fit.summary("sas", level=0.9), "Wald (Sandwich)", "90% Hazard Ratio", "trt 2 1", "karno*trt 2 1")
