"""New data that is typed in plainly gets the columns that the fit's own rows have."""

import pandas as pd
import pytest

import survform as sf
from tests.support import close, cohort

DATA = cohort(1).assign(
    grade=lambda d: pd.Categorical(d.g.map({"a": "low", "b": "mid", "c": "high"}), ["low", "mid", "high"], True),
    dose=lambda d: pd.Categorical(10 * d.w),
    treated=lambda d: d.z == 1,
    day=lambda d: pd.Timestamp("2020-01-01") + pd.to_timedelta(d.unit, unit="D"),
)
PLAIN = DATA.astype({"grade": str, "dose": int, "treated": int, "day": str})


@pytest.mark.parametrize("term", ["I(grade >= 'mid')", "as.numeric(grade)", "as.integer(dose)", "treated", "day"])
def test_plain_columns_are_read_as_in_the_fit(term):
    fit = sf.coxph(f"Surv(time, event) ~ {term}", DATA)
    close(fit.predict(PLAIN[:9]), fit.predict()[:9])


def test_value_labels_and_their_codes_both_serve():
    data = DATA.assign(sex=pd.Categorical.from_codes(DATA.z, ["man", "woman"]))
    data.attrs["value_labels"] = {"sex": {"man": 1, "woman": 2}}
    for term in ("sex", "I(sex == 2)"):
        fit = sf.coxph(f"Surv(time, event) ~ {term}", data)
        for given in (["man", "woman"], [1, 2]):
            close(fit.predict({"sex": given}), [0, fit.params.iloc[0]])


@pytest.mark.parametrize(("term", "new"), [("I(grade >= 'mid')", {"grade": "top"}), ("as.numeric(dose)", {"dose": 2})])
def test_a_level_with_no_place_in_the_order_is_refused(term, new):
    with pytest.raises(sf.DataError, match="never saw"):
        sf.coxph(f"Surv(time, event) ~ {term}", DATA).predict(new)
