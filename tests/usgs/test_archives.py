"""Models that come as archives."""

import io
import shutil
import tarfile
import zipfile

import pytest
from usgs import samples
from usgs.samples import fault_set, rates, write

from hazdur.base.errors import HazdurError
from hazdur.usgs import folder, import_nshm

MODEL = {
    "Fault/f.xml": fault_set(),
    "Fault/gmm.xml": samples.gmm({"BA_08": 1}),
    "Grid/gmm.xml": samples.gmm({"BA_08": 1}),
    **samples.table_grid("lon,lat,type,a\n-118,34,GR,1\n"),
}


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, text in files.items():
            packed.writestr(name, text)
    return path


def written(report):
    return {file.name: file.read_bytes() for file in report.entry_file.parent.glob("[!.]*")}


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar", "bztar", "xztar"])
@pytest.mark.parametrize("with_its_folder", [True, False])
def test_an_archive_gives_what_its_folder_gives(tmp_path, kind, with_its_folder):
    model = write(tmp_path, MODEL)
    packed = shutil.make_archive(str(tmp_path / "m"), kind, *((tmp_path, "model") if with_its_folder else (model,)))
    assert written(import_nshm(packed, tmp_path / "a")) == written(import_nshm(model, tmp_path / "b"))


@pytest.mark.parametrize("inner", ["Western US", "nshm-main/Western US"])
def test_one_model_of_a_download_can_be_named(tmp_path, inner):
    files = {"nshm-main/code.json": "{}", "__MACOSX/nshm-main/._code.json": "x"}
    for name, weight in {"Western US": 0.5, "Eastern US": 0.25}.items():
        files |= {
            f"nshm-main/{name}/config.json": samples.CONFIG,
            f"nshm-main/{name}/Fault/f.xml": fault_set(weight=weight),
        }
    packed = zipped(tmp_path / "download.ZIP", files)
    assert rates(import_nshm(packed / inner, tmp_path / "west")) == {7.0: 0.001}
    assert rates(import_nshm(packed, tmp_path / "both")) == {7.0: 0.0015}
    with pytest.raises(HazdurError, match=r"download\.ZIP: holds no West; it has Eastern US, Western US"):
        import_nshm(packed / "West", tmp_path / "none")


def test_a_mistake_inside_names_the_archive(tmp_path):
    with pytest.raises(HazdurError, match=r"m\.zip.model.Fault.f\.xml: is not well-formed"):
        import_nshm(zipped(tmp_path / "m.zip", {"model\\Fault\\f.xml": "<a"}), tmp_path / "out")


def test_a_name_that_leaves_the_archive_is_refused(tmp_path):
    for name in ("../stray.xml", str(tmp_path / "stray.xml")):
        with pytest.raises(HazdurError, match="points outside the archive"):
            import_nshm(zipped(tmp_path / "m.zip", {name: fault_set()}), tmp_path / "out")
    assert [file.name for file in tmp_path.iterdir()] == ["m.zip"]


def test_a_link_is_refused(tmp_path):
    link = tarfile.TarInfo("model/Fault")
    link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path)
    with tarfile.open(tmp_path / "m.tar", "w") as packed:
        packed.addfile(link, io.BytesIO())
    with pytest.raises(HazdurError, match="is a link or a device"):
        import_nshm(tmp_path / "m.tar", tmp_path / "out")


@pytest.mark.parametrize("limit", ["UNPACKED_BYTES", "FILES"])
def test_an_archive_has_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(folder, limit, 3)
    with pytest.raises(HazdurError, match="is over the limit of 3"):
        import_nshm(zipped(tmp_path / "m.zip", MODEL), tmp_path / "out")


@pytest.mark.parametrize("kind", ["zip", "gztar"])
def test_a_download_that_broke_off_is_refused(cli, tmp_path, kind):
    packed = tmp_path / shutil.make_archive(str(tmp_path / "m"), kind, write(tmp_path, MODEL))
    packed.write_bytes(packed.read_bytes()[:-200])
    run = cli("import-nshm", packed, "-o", tmp_path / "out")
    assert run.status == 2 and "cannot be unpacked" in run.err and not (tmp_path / "out").exists()


def test_another_kind_of_archive_is_named_as_one(tmp_path):
    (tmp_path / "m.7z").write_bytes(b"7z")
    with pytest.raises(HazdurError, match="only zip and tar archives are read"):
        import_nshm(tmp_path / "m.7z", tmp_path / "out")
