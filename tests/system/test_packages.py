"""The Debian packages, unpacked side by side as dpkg would."""

import os
import re
import shutil
from types import SimpleNamespace

import pytest
from install_support import InstalledServer, binaries, check_hall_a, library_folder, run
from support import BUILD, hwtree

NAMES = ("hwtree", "hwtree-dev", "hwtree-epics")


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder, umask=0o077)
    found = {}
    for file in folder.glob("*.deb"):
        name = run("dpkg-deb", "--field", file, "Package").strip()
        run("dpkg-deb", "--extract", file, folder / name)
        run("dpkg-deb", "--control", file, folder / f"{name}.control")
        found[name] = SimpleNamespace(
            file=file,
            root=folder / name,
            control=folder / f"{name}.control",
            depends=run("dpkg-deb", "--field", file, "Depends").strip().split(", "),
            files={str(path.relative_to(folder / name)) for path in (folder / name).rglob("*") if not path.is_dir()},
        )
    assert sorted(found) == sorted(NAMES)
    return found


def unpack(packages, names, root):
    for name in names:
        shutil.copytree(packages[name].root, root, symlinks=True, dirs_exist_ok=True)
    return root / "usr"


def test_they_run_hall_a(packages, tmp_path, ca, pva):
    check_hall_a(unpack(packages, ["hwtree", "hwtree-epics"], tmp_path / "root"), tmp_path / "log", ca, pva)


def test_the_runtime_alone_serves_its_example_and_loads_every_plugin(packages, tmp_path, monkeypatch):
    root = packages["hwtree"].root
    listed = run(root / "usr" / "bin" / "hwtree", "drivers")
    assert re.search("^rest ", listed, re.MULTILINE) and not re.search("^(epics|ca) ", listed, re.MULTILINE)
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    with InstalledServer(root / "usr", tmp_path / "log", root / "etc" / "hwtree" / "example.cfg") as server:
        server.wait_until_running()
        server.wait_until_on()
        server.put("notes.shift", "night")
    assert "night" in (tmp_path / "example.state").read_text()


def test_each_file_is_in_the_right_package_and_none_is_lost(packages, installed):
    runtime, development, epics = (packages[name].files for name in NAMES)
    assert not (runtime & development or runtime & epics or development & epics)
    assert {"usr/bin/hwtree", "lib/systemd/system/hwtree@.service", "usr/share/man/man1/hwtree.1.gz"} <= runtime
    assert "usr/include/hwtree/app.h" in development
    assert not [name for name in runtime | epics if re.match(r"usr/(include|lib.*/(cmake|pkgconfig))/", name)]
    packed = {name.removeprefix("usr/").removesuffix(".gz") for name in runtime | development | epics}
    files = {str(path.relative_to(installed)) for path in installed.rglob("*") if not path.is_dir()}
    assert {os.path.basename(name) for name in files - packed} == {"LICENSE"}  # in the copyright file instead


@pytest.mark.parametrize("name", ["hwtree", "hwtree-epics"])
def test_depends_covers_every_library_that_is_needed(packages, name):
    package = packages[name]
    carried = {os.path.basename(file) for file in package.files | packages["hwtree"].files}
    needed = set(re.findall(r"\(NEEDED\).*\[(.*)\]", run("readelf", "-d", *binaries(package.root)))) - carried
    names = [re.sub(r" \(.*", "", entry) for entry in package.depends if not entry.startswith("hwtree")]
    provided = {os.path.basename(file) for file in run("dpkg-query", "--listfiles", *names).splitlines()}
    assert "libc.so.6" in needed and needed <= provided


def test_the_others_need_the_runtime_of_their_own_version(packages):
    version = hwtree("--version").stdout.split()[1]
    assert all(f"hwtree (= {version})" in packages[name].depends for name in NAMES[1:])


def test_all_below_etc_is_a_conffile(packages):
    below_etc = {f"/{name}" for package in packages.values() for name in package.files if name.startswith("etc/")}
    assert set((packages["hwtree"].control / "conffiles").read_text().split()) == below_etc
    assert below_etc == {"/etc/default/hwtree", "/etc/hwtree/example.cfg"}


def test_files_belong_to_root_and_all_may_read_them(packages):
    for package in packages.values():
        for line in run("dpkg-deb", "--contents", package.file).splitlines():
            assert re.match(r"(-rw-r--r--|[-d]rwxr-xr-x|lrwxrwxrwx) root/root ", line), line


def test_the_copyright_files_have_the_licences_of_what_is_carried(packages):
    texts = {name: (packages[name].root / "usr/share/doc" / name / "copyright").read_text() for name in NAMES}
    assert all(text.startswith("MIT License") for text in texts.values())
    assert "FFTW" in texts["hwtree"]
    signs = {
        "libCom libca libdbCore libdbRecStd": ["Software: EPICS BASE", "Lloyd Hilaiel"],
        "libpvxs libpvxsIoc": ["==== PVXS ====\n\nCopyright (c) The Regents"],
        "libevent_core libevent_pthread": ["Niels Provos", "Redistributions in binary form"],
    }
    module = library_folder(packages["hwtree"].root / "usr").relative_to(packages["hwtree"].root) / "hwtree-epics"
    carried = {path.name.split(".")[0] for path in (packages["hwtree-epics"].root / module).glob("*/lib/*")}
    assert carried == set(" ".join(signs).split())
    assert all(sign in texts["hwtree-epics"] for group in signs.values() for sign in group)
