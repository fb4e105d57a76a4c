"""The standalone program: its folder, archive, single file and installer."""

import hashlib
import platform
import shutil
import sys
import tarfile
from pathlib import Path

from tasklib.shell import DIST, PACKAGING, ROOT, VERSION, TaskError, call, say

MAX_MIB = 300
EXE = ".exe" if sys.platform == "win32" else ""
_SYSTEM = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
STEM = f"HealthPrio-{VERSION}-{_SYSTEM}-{platform.machine().lower()}"
FOLDER = DIST / ("HealthPrio.app" if sys.platform == "darwin" else "HealthPrio")
# Only tar keeps the symbolic links that the Linux and macOS builds have.
ARCHIVE = DIST / f"{STEM}{'.zip' if sys.platform == 'win32' else '.tar.gz'}"
SINGLE_FILE = DIST / f"{STEM}{EXE}"
WORK = ROOT / "build" / "frozen"
NOTICES = "THIRD-PARTY-LICENSES.txt"


def mebibytes(path: Path) -> float:
    files = path.rglob("*") if path.is_dir() else [path]
    return sum(file.lstat().st_size for file in files if not file.is_dir()) / 2**20


def check_size(folder: Path) -> None:
    size = mebibytes(folder)
    if size > MAX_MIB:
        raise TaskError(f"{folder} takes {size:.1f} MiB. The limit is {MAX_MIB} MiB.")
    say(f"{folder}: {size:.0f} MiB")


def _checksum_line(path: Path) -> bytes:
    """In the form that `sha256sum --check` reads."""
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}\n".encode()


def write_checksum(path: Path) -> None:
    Path(f"{path}.sha256").write_bytes(_checksum_line(path))
    say(f"{path}: {mebibytes(path):.0f} MiB")


def verify_checksum(path: Path) -> None:
    checksum = Path(f"{path}.sha256")
    if not (path.exists() and checksum.exists()):
        raise TaskError(f"{path} or its checksum is missing. Run the build task first.")
    if checksum.read_bytes() != _checksum_line(path):
        raise TaskError(f"{path} does not match its checksum.")


def _furnish() -> None:
    """PyInstaller puts all data in a subfolder. What a person looks for belongs beside the programs."""
    shutil.copy(ROOT / "LICENSE", FOLDER / "LICENSE.txt")
    shutil.copy(WORK / NOTICES, FOLDER)
    if sys.platform == "linux":
        shutil.copy(PACKAGING / "linux" / "install-desktop-entry.sh", FOLDER)


def _anonymous(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid = entry.gid = 0
    entry.uname = entry.gname = ""
    return entry


def _archive() -> None:
    if sys.platform == "win32":
        shutil.make_archive(str(DIST / STEM), "zip", DIST, FOLDER.name)
    else:
        # The default level, 9, takes several times as long for about 1% less.
        with tarfile.open(ARCHIVE, "w:gz", compresslevel=6) as archive:
            archive.add(FOLDER, FOLDER.name, filter=_anonymous)
    write_checksum(ARCHIVE)


def _windows_installer() -> None:
    compiler = shutil.which("iscc") or shutil.which("iscc", path=r"C:\Program Files (x86)\Inno Setup 6")
    if compiler is None:
        say("Inno Setup 6 was not found, so there is no installer.")
        return
    script = PACKAGING / "windows" / "healthprio.iss"
    call(compiler, "/Q", f"/DVersion={VERSION}", f"/O{DIST}", f"/F{STEM}-setup", script)
    write_checksum(DIST / f"{STEM}-setup.exe")


def build(python: Path, single_file: bool) -> None:
    # A failed build must not leave an older one to be tested or shipped in its place.
    for old in DIST.glob(f"{STEM}*"):
        old.unlink()
    options = ["--noconfirm", "--clean", "--log-level=WARN", f"--distpath={DIST}", f"--workpath={WORK}"]
    for_spec = ["--", "--single-file"] if single_file else []
    say("Running PyInstaller. It takes a minute or two.")
    call(python, "-m", "PyInstaller", *options, PACKAGING / "healthprio.spec", *for_spec)
    # A file added to a macOS bundle would break its signature. The licences are in its Resources.
    if sys.platform != "darwin":
        _furnish()
    check_size(FOLDER)
    _archive()
    if single_file:
        write_checksum(SINGLE_FILE)
        shutil.copy(WORK / NOTICES, DIST / f"{STEM}-{NOTICES}")
    if sys.platform == "win32":
        _windows_installer()
