"""GNU Radio Companion and its compiler, under the interpreter that has GNU Radio."""

import hashlib
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from dpact_sdr.core.errors import BackendError, InputError
from flowgraphs.interpreter import find_or_install

_TIMEOUT_S = 120
_LONGEST_CAUSE = 600
_GTK_PROBE = "import gi; gi.require_version('Gtk', '3.0'); from gi.repository import Gtk"


def _first_cause(said: list[str]) -> str:
    """grcc runs its list of errors together, and the later ones mostly follow from the first."""
    text = " ".join(line for line in said if not line.startswith(("<<<", "*", "/", "Block p")))
    if loading := re.search(
        r">>> Load Error: \S+ (?!Flowgraph invalid)(.{1,200}?)(?:, '| \d+ errors|$)", text
    ):
        return loading[1]
    listed = text.partition("errors from flowgraph: ")[2].removesuffix(" Compilation error")
    errors = re.split(r"(?=(?:Block|Param|Sink|Source) - |Connection \()", listed)
    return next(filter(None, errors), text[-_LONGEST_CAUSE:])[:_LONGEST_CAUSE]


class Companion:
    block_definitions = Path(__file__).with_name("grc")

    def editor(self, file: Path, environment: Mapping[str, str]) -> list[str]:
        """The command that opens a flowgraph."""
        command = self._program("gnuradio-companion")
        opens = f"{_GTK_PROBE}; raise SystemExit(0 if Gtk.init_check()[0] else 3)"
        code = self._run([command[0], "-c", opens], environment).returncode
        if code == 3:
            raise BackendError("Companion needs a display; without one, use --run")
        if code != 0:
            raise BackendError(
                "Companion needs GTK; on Debian: sudo apt-get install gir1.2-gtk-3.0"
            )
        return [*command, str(file)]

    def compile(self, file: Path, folder: Path, environment: Mapping[str, str]) -> list[str]:
        """Compile a flowgraph into the folder, and return the command that runs it."""
        grcc = self._program("grcc")
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            result = self._run([*grcc, "-o", scratch, str(file)], environment)
            said = [line.strip() for line in result.stdout.splitlines() if line.strip()]
            generated = [
                line.partition("Generating: ")[2] for line in said if "Generating: " in line
            ]
            if result.returncode != 0 or not generated:
                raise InputError(f"{file}: grcc cannot compile it: {_first_cause(said)}")
            main = Path(generated[-1].strip("'\""))
            # By content, so that a sweep's program is not swapped for another of the same name.
            content = b"".join(path.read_bytes() for path in sorted(Path(scratch).glob("*.py")))
            target = folder / f"{main.stem}-{hashlib.sha256(content).hexdigest()[:12]}"
            target.mkdir(exist_ok=True)
            for path in Path(scratch).iterdir():
                path.replace(target / path.name)
        return [grcc[0], "-u", str(target / main.name)]

    def _program(self, name: str) -> list[str]:
        python = find_or_install()
        path = shutil.which(name, path=str(Path(python).parent)) or shutil.which(name)
        if path is None:
            raise BackendError(f"GNU Radio is under {python}, but {name} is not beside it")
        return [python, path]

    def _run(
        self, command: list[str], environment: Mapping[str, str]
    ) -> "subprocess.CompletedProcess[str]":
        try:
            return subprocess.run(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                timeout=_TIMEOUT_S,
            )
        except subprocess.TimeoutExpired:
            raise BackendError(f"{command[1]} did not finish within {_TIMEOUT_S} s") from None
