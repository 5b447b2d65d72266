"""The page: what it says, and how a browser shows it."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from scipy import stats

import bayesvol as bv
from bayesvol._views.report.contents import Contents
from bayesvol._views.report.findings import findings
from tests.composite_fits import assets, regimes

NAME = "</title><script>document.title='ran'</script> $x^$ {{ 7 * 7 }}"
SECTIONS = ["Findings", "Data", "Estimates", "Convergence", "Volatility", "Forecast and risk"]

# A window cannot be as narrow as a phone, so the page is shown in frames.
FRAMES = """<!DOCTYPE html><pre></pre>
<iframe src="report.html" width="360" height="800"></iframe>
<iframe src="report.html" width="1200" height="800"></iframe>
<script>
onload = () => document.querySelector("pre").textContent = JSON.stringify(
  [frames[0], frames[1]].map(({document: page, performance}) => ({
    heading: page.querySelector("h1").textContent,
    scripts: page.scripts.length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    pixels: [...page.images].map(image => image.naturalWidth),
    requests: performance.getEntriesByType("resource").length,
  })));
</script>"""


def words(path):
    page = re.sub(r"<style>.*</style>", "", path.read_text(encoding="utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def sentences(fits):
    return [f"{x.lead} {x.text}" for x in findings(Contents(fits, 10, 0))]


@pytest.fixture(scope="module")
def page(sp500, tmp_path_factory):
    y = sp500.iloc[-500:].rename(NAME)
    fits = {"normal": bv.Model(), "<b>t</b>": bv.Model.from_spec("garch-t")}
    fits = {name: model.sample(y, seed=1) for name, model in fits.items()}
    return bv.report(fits, tmp_path_factory.mktemp("page") / "report.html")


@pytest.fixture
def chromium():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    quiet = "gpu", "quic", "background-networking", "component-update", "sync"
    flags = ["--headless", "--no-first-run", *(f"--disable-{x}" for x in quiet)]
    return [found, *flags, *["--no-sandbox"] * is_root]


def test_findings_come_first_and_the_best_model_is_described(page):
    headings = re.findall(r"<h2>(.*)</h2>", page.read_text(encoding="utf-8"))
    assert headings == [*SECTIONS, "Checks", "Comparison"]
    assert "Of 2 models, <b>t</b> ranks first" in words(page)
    assert "not drawn" not in words(page)


def test_the_page_needs_no_other_file_and_has_no_script(page):
    source = page.read_text(encoding="utf-8")
    targets = re.findall(r'(?:src|srcset|href)="(.{5})', source)
    assert len(targets) > 20
    assert all(x.startswith(("#", "data:")) for x in targets)
    assert "<script" not in source


def test_a_browser_shows_it_whole_on_a_phone_and_a_desktop(page, chromium, tmp_path):
    (frames := page.with_name("frames.html")).write_text(FRAMES)
    options = [f"--user-data-dir={tmp_path}", "--allow-file-access-from-files", "--dump-dom"]
    shown = subprocess.run(
        [*chromium, *options, frames.as_uri()], capture_output=True, timeout=300, check=True
    )
    phone, desktop = json.loads(
        html.unescape(re.search("<pre>(.*)</pre>", shown.stdout.decode())[1])
    )
    for view in phone, desktop:
        assert view["heading"] == f"Volatility and risk of {NAME}"
        assert view["scripts"] == view["overflow"] == view["requests"] == 0
        assert min(view["pixels"]) > 0
    assert max(desktop["pixels"]) > 1.5 * max(phone["pixels"])


def test_the_risk_in_the_findings_is_that_of_the_normal_law(point):
    mu, omega, alpha, beta = point.params
    now = point.volatility()["mean"].iloc[-1]
    s = (omega + alpha * point.residuals().iloc[-1] ** 2 + beta * now**2) ** 0.5
    var, es = s * stats.norm.ppf(0.99) - mu, s * stats.norm.pdf(stats.norm.ppf(0.025)) / 0.025 - mu
    said = " ".join(sentences({"garch": point}))
    assert f"it was {now:.2f}% a day" in said
    assert f"1% chance of a loss above {var:.2f}% in the next day" in said
    assert f"the loss averages {es:.2f}%" in said


def test_a_failed_fit_is_the_first_finding_and_never_the_best(point, sp500):
    better = bv.Model.from_spec("garch-t").mle(sp500)
    failed = bv.Fit(better.model, replace(better._estimate, problems=("It stopped.",)))
    assert sentences({"t": failed})[0].startswith("The fit did not converge")
    assert sentences({"t": failed, "normal": point})[-1].startswith("This page describes normal")


def test_a_short_undated_sample_with_regressors_says_what_is_missing(point, tmp_path):
    y = point.returns.to_numpy()[:25] / 100
    params = dict(point.params) | {"mu": 0, "omega": 1e-5, "x_mean": 0.001}
    fit = bv.Model().fix(y, params, x_mean=range(25))
    said = words(fit.report(tmp_path / "short.html"))
    for part in "Risk is not forecast", "at least 30 returns", "same units as the returns":
        assert part in said


def test_regimes_get_their_probabilities(tmp_path):
    said = words(regimes().report(tmp_path / "regimes.html", horizon=1))
    assert "The probability of each regime" in said
    assert "not drawn" not in said


def test_assets_get_their_correlation_and_a_portfolio(tmp_path):
    said = words(assets().report(tmp_path / "assets.html", horizon=2))
    now = assets().portfolio_volatility({"A": 0.5, "B": 0.5})["median"].iloc[-1]
    assert "The volatility of an equally weighted portfolio is" in said
    assert f"it was {now:#.3g} a period" in said
    assert "B: Ljung-Box" in said
    assert "not drawn" not in said


def test_bad_arguments_write_nothing(point, tmp_path):
    path = tmp_path / "report.html"
    with pytest.raises(bv.SpecError, match="is a folder"):
        point.report(tmp_path)
    with pytest.raises(bv.SpecError, match="does not exist"):
        point.report(tmp_path / "absent" / "report.html")
    with pytest.raises(bv.SpecError, match="horizon"):
        point.report(path, horizon=0)
    for fits in {}, point.model, {"a": 1}:
        with pytest.raises(bv.SpecError, match="Give a fit"):
            bv.report(fits, path)
    with pytest.raises(bv.DataError):
        bv.report({"all": point, "some": point.model.mle(point.returns[:500])}, path)
    assert not path.exists()
