import hashlib
import io
import os
import re
import urllib.error
import urllib.request
from dataclasses import replace

import pytest

import survform as sf
from survform import datasets

SHIPPED = [name for name in datasets.names() if name not in ("bissau", "nursing_home")]
MADE_UP = b"id,cluster,fuptime,dead,bcg,dtp,sex,age\n1,7,10,1,1,0,,30\n2,7,20,0,0,3,1,152\n"


def explained(name):
    return {column for names in re.findall(r"^- (.*?):", datasets.describe(name), re.M) for column in names.split(", ")}


@pytest.mark.parametrize("name", SHIPPED)
def test_every_column_is_explained_and_credited(name):
    assert explained(name) == set(datasets.load(name).columns)
    assert re.search(r"\nSource: .+\nLicence: .+\Z", repr(datasets.describe(name)))


def test_dates_are_dates():
    diet = datasets.load("diet")
    assert ((diet.dox - diet.doe).dt.days / 365.25 - diet.y).abs().max() < 1e-9


@pytest.mark.parametrize("function", [datasets.load, datasets.describe])
def test_unknown_name(function):
    with pytest.raises(sf.DataError, match="Did you mean 'leukemia'"):
        function("leukaemia")


@pytest.mark.skipif("SURVFORM_DATA" not in os.environ, reason="needs the original files")
@pytest.mark.parametrize(("name", "rows"), [("bissau", 5274), ("nursing_home", 1601)])
def test_originals(name, rows):
    data = datasets.load(name)
    assert (len(data), set(data.columns)) == (rows, explained(name))


@pytest.fixture
def replies(monkeypatch, tmp_path):
    """What a stand-in for the network answers to each request, for a made-up bissau file."""
    queue = []

    def urlopen(url, timeout):
        assert url.endswith("/data/bissau.csv")
        if not queue:
            raise urllib.error.URLError("no network")
        return io.BytesIO(queue.pop(0))

    original = replace(datasets._OUTSIDE["bissau"], sha256=hashlib.sha256(MADE_UP).hexdigest())
    monkeypatch.setitem(datasets._OUTSIDE, "bissau", original)
    monkeypatch.setattr(urllib.request, "urlopen", urlopen)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("SURVFORM_DATA", raising=False)
    return queue


def test_downloads_once_and_again_if_the_cache_is_damaged(replies, tmp_path):
    replies += [MADE_UP, MADE_UP]
    assert datasets.load("bissau").agem.tolist() == datasets.load("bissau").agem.tolist() == [0, 5]
    assert len(replies) == 1
    (tmp_path / "survform" / "bissau.csv").write_bytes(MADE_UP[:50])
    assert len(datasets.load("bissau")) == 2
    assert not replies


def test_wrong_download_is_not_kept(replies, tmp_path):
    replies.append(b"<html>Sign in</html>")
    with pytest.raises(sf.DataError, match="SHA-256"):
        datasets.load("bissau")
    assert not list(tmp_path.iterdir())


def test_no_network_names_the_way_out(replies):
    with pytest.raises(OSError, match="(?s)no network.*https://.*SURVFORM_DATA"):
        datasets.load("bissau")


def test_own_folder_comes_first_and_is_checked(replies, tmp_path, monkeypatch):
    monkeypatch.setenv("SURVFORM_DATA", str(tmp_path))
    (tmp_path / "bissau.csv").write_bytes(MADE_UP)
    assert datasets.load("bissau").bcg.tolist() == [1, 2]
    (tmp_path / "bissau.csv").write_bytes(MADE_UP + b"3")
    with pytest.raises(sf.DataError, match="not the original"):
        datasets.load("bissau")
