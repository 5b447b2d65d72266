"""Models written as TOML files."""

from pathlib import Path

import pytest

import bayesvol as bv

FILES = sorted((Path(__file__).parents[2] / "models").glob("*.toml"))


def read(folder, text, **options):
    path = folder / "mine.toml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return bv.Model.from_spec(path, **options)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_ready_file_is_a_commented_model(path):
    model = bv.Model.from_spec(str(path))
    assert path.read_text().startswith("# ")
    named, part = (
        bv.Model.from_spec(model.name),
        "variance" if type(model) is bv.Model else "leverage",
    )
    assert getattr(named, part) == getattr(model, part)


def test_every_key_reaches_the_model(tmp_path):
    text = """
        mean = "ma(1, in_mean=sd)"
        variance = "GJR(2, 1, 1)"
        innovation = "skewt"
        start = 0.5
        stationary = false
        hold_back = 3
        scale = 2
        [priors]
        nu = { distribution = "Gamma", alpha = 2, beta = 0.1, upper = 50 }
        [fixed]
        "alpha[2]" = 0
    """
    assert read(tmp_path, text) == bv.Model(
        bv.GJR(2, 1, 1),
        bv.SkewT(),
        bv.ARMA(ma=1, in_mean="sd"),
        priors={"nu": bv.Prior("Gamma", alpha=2, beta=0.1, upper=50)},
        fixed={"alpha[2]": 0.0},
        start=0.5,
        stationary=False,
        hold_back=3,
        scale=2,
    )


def test_options_override_a_file_saved_on_windows(tmp_path):
    text = '\ufeffstart = "zero"\r\npriors = "flat"\r\n'
    assert read(tmp_path, text, start="first") == bv.Model(start="first", priors="flat")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('varience = "gjr"', r"key 'varience'.*Did you mean 'variance'.*hold_back"),
        ('variance = "grach"', r"variance: Unknown variance 'grach'.*egarch"),
        ("variance = 3", r"variance: .*Valid: .*garch"),
        ('variance = "garch(r=1)"', r"variance: .*Valid for garch: p, q"),
        ('variance = "garch(-1)"', r"variance: GARCH's p"),
        ('mean = "ma(1,in_mean=vol)"', r"mean: Unknown in_mean 'vol'.*sd, variance, log"),
        ('innovation = "cauchy"', r"innovation: .*Valid: .*skewt"),
        ('start = "backast"', r"start: .*Valid: presample, first, backcast"),
        ('start = "zero"\nvariance = "egarch"', r"start: EGARCH cannot start"),
        ("start = 2020-01-01", r"start: .*Valid: presample"),
        ('stationary = "no"', r"stationary: .*True or False"),
        ("hold_back = 1.5", r"hold_back: "),
        ("scale = -1", r"scale: .*positive"),
        ('priors = "vague"', r'priors: Write "flat"'),
        ("[priors]\nmu = 1", r"priors\.mu: .*distribution = "),
        ('[priors]\nmu = {distribution = "Gauss"}', r"priors\.mu: .*Valid: .*Normal"),
        ('[priors]\nmu = {distribution = "Normal", sd = 1}', r"priors\.mu: .*Valid: mu, sigma"),
        ('[priors]\nnu = {distribution = "Normal"}', r"priors: .*'nu'.*Valid: mu, omega"),
        ("fixed = 3", r"fixed: .*map names to numbers"),
        ('[fixed]\nmu = "0"', r"fixed: .*mu must be a finite number"),
        ("[fixed]\nbeta = 1.5", r"fixed: .*persistence"),
        ('[fixed]\nmu = 0\nstart = "first"', r"start comes after \[fixed\]"),
        ("[fixed]\nalpha[1] = 0.1", r"not valid TOML.*line 2.*quotes"),
        ("variance = gjr", r"not valid TOML.*line 1.*quotes"),
        pytest.param('variance = "gjr"'.encode("utf-16"), "not UTF-8", id="utf-16"),
        pytest.param("#" * 1_000_001, "too large", id="huge"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_remedy(tmp_path, text, expected):
    with pytest.raises(bv.SpecError, match=rf"mine\.toml: .*{expected}"):
        read(tmp_path, text)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(bv.SpecError, match=r"absent\.toml: Cannot open"):
        bv.Model.from_spec(tmp_path / "absent.toml")
