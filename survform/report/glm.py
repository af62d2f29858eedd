"""Generalized linear models as R's summary.glm prints them, and in the table styles of Stata and SAS."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from survform.report import r, sas, stata
from survform.report.document import BLANK, Block, Heading, Row, Table, Text
from survform.report.facts import Estimates, Study
from survform.report.numbers import (
    count,
    fixed,
    percent,
    r_format,
    r_number,
    r_round,
    r_signif,
    sas_pvalue,
    stata_number,
)

_STATA_TITLES = {
    ("poisson", "log"): "Poisson regression",
    ("binomial", "logit"): "Logistic regression",
    ("binomial", "cloglog"): "Complementary log-log regression",
    ("binomial", "probit"): "Probit regression",
}
_STATA_RATIOS = {"Rate ratio": "IRR", "Hazard ratio": "Haz. ratio"}
_WIDTH = 80


@dataclass(frozen=True)
class GlmFacts:
    study: Study
    estimates: Estimates
    tests: pd.DataFrame
    family: str
    link: str
    ratio: str | None  # what exp(coefficient) is
    residuals: pd.Series  # the deviance residuals if there are few, and otherwise their quartiles
    dispersion: float
    deviance: float
    null_deviance: float
    pearson: float
    df_resid: int
    df_null: int
    history: tuple[float, ...]
    iterations: int
    llf: float
    pseudo_r2: float
    aic: float
    bic: float
    converged: bool

    @property
    def statistic(self) -> str:
        return "t" if self.family == "gaussian" else "z"


def convergence_note(converged: bool) -> list[Block]:
    return [] if converged else [Text("Warning: the fit did not converge to finite estimates.")]


def r_robust_note(study: Study, estimates: Estimates) -> list[Block]:
    clusters = f", from {study.n_clusters} clusters" if study.n_clusters else ""
    return [Text(f"(Standard errors are robust{clusters})")] if estimates.robust else []


def _r_call(facts: GlmFacts) -> str:
    return r.call(facts.study, family=facts.family, link=facts.link)


def _named_vector(names: Sequence[str], cells: Sequence[str]) -> list[Block]:
    """Values under their names, in as many rows as R's console needs."""
    width = max(map(len, (*names, *cells)), default=0)
    across = max(_WIDTH // (width + 2), 1)
    return [
        Table([names[i : i + across]], [cells[i : i + across]], "r", [width] * len(names[i : i + across]), gap=2)
        for i in range(0, len(names), across)
    ]


def r_print(facts: GlmFacts) -> list[Block]:
    table = facts.estimates.table
    null, deviance, aic = (r_number(r_signif(v, 4)) for v in (facts.null_deviance, facts.deviance, facts.aic))
    lines = [f"Degrees of Freedom: {facts.df_null} Total (i.e. Null);  {facts.df_resid} Residual"]
    lines += [f"  ({r.deleted(facts.study)})"] * bool(facts.study.n_dropped)
    lines += [f"Null Deviance:     {null}", f"Residual Deviance: {deviance}    AIC: {aic}"]
    coefficients = _named_vector(list(table.index), r_format(table.estimate, 4))
    body = [Text("Coefficients:" if coefficients else "No coefficients"), *coefficients, BLANK, Text("\n".join(lines))]
    return [Text(f"Call:  {_r_call(facts)}"), BLANK, *body, *convergence_note(facts.converged)]


def r_coefficients(estimates: Estimates, statistic: str = "z") -> list[Block]:
    table = estimates.table
    if table.empty:
        return [Text("No Coefficients")]
    aliased = int(table.estimate.isna().sum())
    title = "Coefficients:" + f" ({aliased} not defined because of singularities)" * bool(aliased)
    columns = {"Estimate": table.estimate, "Std. Error": table.std_error, f"{statistic} value": table.statistic}
    columns[f"Pr(>|{statistic}|)"] = table.p_value
    return [Text(title), *r.coefficient_matrix(list(table.index), columns, "cctp", 4)]


def r_summary(facts: GlmFacts) -> list[Block]:
    largest = facts.residuals.abs().max()
    decimals = max(0, round(5 - math.log10(largest))) if 0 < largest < math.inf else 5  # what is tiny beside it is 0
    residuals = r_format((r_round(value, decimals) for value in facts.residuals), 4)
    labels = [str(label) for label in facts.residuals.index]
    null, deviance = r_format([facts.null_deviance, facts.deviance], 5)
    wide, digits = max(len(null), len(deviance)), len(str(facts.df_null))
    lines = [
        f"    Null deviance: {null:>{wide}}  on {facts.df_null}  degrees of freedom",
        f"Residual deviance: {deviance:>{wide}}  on {facts.df_resid:>{digits}}  degrees of freedom",
        *[f"  ({r.deleted(facts.study)})"] * bool(facts.study.n_dropped),
        f"AIC: {r_number(facts.aic, 5)}",
    ]
    dispersion = f"(Dispersion parameter for {facts.family} family taken to be {r_number(facts.dispersion)})"
    return [
        *(Text(f"Call:\n{_r_call(facts)}"), BLANK),
        *(Text("Deviance Residuals:"), *_named_vector(labels, residuals), BLANK),
        *(*r_coefficients(facts.estimates, facts.statistic), *r_robust_note(facts.study, facts.estimates), BLANK),
        *(Text(dispersion), BLANK, Text("\n".join(lines)), BLANK),
        Text(f"Number of Fisher Scoring iterations: {facts.iterations}"),
        *convergence_note(facts.converged),
    ]


def stata_summary(facts: GlmFacts, classic: bool, hr: bool) -> list[Block]:
    study, estimates = facts.study, facts.estimates
    title = _STATA_TITLES.get(
        (facts.family, facts.link), f"Generalized linear model: {facts.family}, {facts.link} link"
    )
    left: list[stata.Field | None] = [("Deviance", stata_number(facts.deviance, 10))]
    left += [("Pearson", stata_number(facts.pearson, 10)), ("Residual df", count(facts.df_resid, commas=not classic))]
    left.append((f"Log {stata.likelihood_name(estimates.robust)}", stata_number(facts.llf, 10)))
    size = count(study.n if estimates.robust or facts.family == "gaussian" else study.weighted_n, commas=not classic)
    last = (
        ("Scale", stata_number(facts.dispersion))
        if facts.family == "gaussian"
        else ("Pseudo R2", fixed(facts.pseudo_r2, 4))
    )
    right = [("Number of obs", size), *stata.model_test(facts.tests, estimates.robust), last]
    ratio = _STATA_RATIOS.get(facts.ratio, facts.ratio) if hr and facts.ratio else None
    rows = stata.estimate_rows(estimates, classic, ratio is not None)
    stub = (study.names["response"],)
    table = stata.coefficient_table(study, estimates, rows, ratio, classic, stub=stub, statistic=facts.statistic)
    head: list[Block] = [stata.iteration_log(facts.history, estimates.robust), BLANK, Heading(title), BLANK]
    return [*head, stata.fields(left, right, classic), BLANK, *table, *convergence_note(facts.converged)]


def sas_summary(facts: GlmFacts) -> list[Block]:
    distribution = "Normal" if facts.family == "gaussian" else facts.family.capitalize()
    link = "CLogLog" if facts.link == "cloglog" else facts.link.capitalize()
    information = sas.model_information(facts.study, [["Distribution", distribution], ["Link Function", link]])
    rows: list[Row] = [
        [name, str(facts.df_resid), fixed(value, 4), fixed(value / facts.df_resid if facts.df_resid else math.nan, 4)]
        for name, value in (("Deviance", facts.deviance), ("Pearson Chi-Square", facts.pearson))
    ]
    criteria = {
        "Full Log Likelihood": facts.llf,
        "AIC (smaller is better)": facts.aic,
        "BIC (smaller is better)": facts.bic,
    }
    rows += [[name, "", fixed(value, 4)] for name, value in criteria.items()]
    fit = sas.section("Criteria For Assessing Goodness Of Fit", [["Criterion", "DF", "Value", "Value/DF"]], rows)
    estimates = sas_estimates(facts.estimates, facts.statistic)
    return [*sas.title("The GENMOD Procedure"), *information, *fit, *estimates, *convergence_note(facts.converged)]


def sas_estimates(estimates: Estimates, statistic: str = "z") -> list[Block]:
    """GENMOD's table of coefficients."""
    rows: list[Row] = []
    for label, (_, row) in zip(estimates.labels, estimates.table.iterrows()):
        aliased = pd.isna(row.estimate)
        numbers = [fixed(0 if aliased else row[key], 4) for key in ("estimate", "std_error", "conf_low", "conf_high")]
        test = fixed(row.chi_square if statistic == "z" else row.statistic, 2)
        rows.append([*sas.name(label), str(int(not aliased)), *numbers, test, sas_pvalue(row.p_value)])
    tests = ["Chi-Square", "Pr > ChiSq"] if statistic == "z" else ["t Value", "Pr > |t|"]
    header = [
        ["", "", "", "", "Robust" if estimates.robust else "Standard", "", "", "Wald" * (statistic == "z")],
        ["Parameter", "", "DF", "Estimate", "Error", "", "", *tests],
    ]
    spans = [(0, 5, 6, f"Wald {percent(estimates.level)}%"), (1, 5, 6, "Confidence Limits")]
    return sas.section("Analysis Of Maximum Likelihood Parameter Estimates", header, rows, "ll", spans)
