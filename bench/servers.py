"""Throwaway LDAP servers on loopback: alder, 389 Directory Server and OpenLDAP.

Each lives in its own temporary folder, serves an empty dc=example,dc=com, and has the same
root DN and password. The peers come from Debian: apt-get install 389-ds-base slapd.
"""

from __future__ import annotations

import base64
import hashlib
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Self

import ldap

CHECKOUT = Path(__file__).resolve().parent.parent
SUFFIX = "dc=example,dc=com"
ROOT_DN = "cn=Directory Manager"
PASSWORD = "Secret-123"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def ssha(password: str, salt: bytes = b"saltsalt") -> str:
    return "{SSHA}" + base64.b64encode(hashlib.sha1(password.encode() + salt).digest() + salt).decode()


class Server:
    name = ""
    root_dn = ROOT_DN

    def __init__(self) -> None:
        self.dir = Path(tempfile.mkdtemp(prefix=f"{self.name}-"))
        self.env: dict[str, str] = {}
        self.port = free_port()
        self.url = f"ldap://127.0.0.1:{self.port}"
        self.process: subprocess.Popen[bytes] | None = None

    def command(self) -> list[str]:
        raise NotImplementedError

    def load(self, ldif: Path) -> None:
        """Import an LDIF file while the server is stopped."""
        raise NotImplementedError

    def start(self, patience: float = 60) -> None:
        with open(self.dir / "output", "ab") as log:
            self.process = subprocess.Popen(self.command(), stdout=log, stderr=log, env={**os.environ, **self.env})
        deadline = time.monotonic() + patience
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                self.connect().unbind_s()
                return
            except ldap.LDAPError:
                time.sleep(0.02)
        self.stop(signal.SIGKILL)
        raise RuntimeError(f"{self.name} did not start: {self.output()[-600:]}")

    def stop(self, how: int = signal.SIGTERM) -> None:
        if self.process and self.process.poll() is None:
            self.process.send_signal(how)
            self.process.wait()

    @property
    def pid(self) -> int:
        if not self.process:
            raise RuntimeError(f"{self.name} has not been started")
        return self.process.pid

    def resident_mb(self) -> float:
        return int(Path(f"/proc/{self.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6

    def output(self) -> str:
        return (self.dir / "output").read_text(errors="replace")

    def connect(self) -> ldap.ldapobject.LDAPObject:
        connection = ldap.initialize(self.url)
        connection.set_option(ldap.OPT_REFERRALS, 0)
        connection.timeout = 30
        connection.simple_bind_s(self.root_dn, PASSWORD)
        return connection

    def run(self, *command: object) -> None:
        done = subprocess.run(
            [str(word) for word in command], check=False, capture_output=True, text=True, env={**os.environ, **self.env}
        )
        if done.returncode:
            raise RuntimeError(f"{command[0]} failed: {(done.stdout + done.stderr)[-600:]}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop(signal.SIGKILL)
        shutil.rmtree(self.dir, ignore_errors=True)


class Alder(Server):
    """The binary is $ALDER, or else this checkout's release build. `flags` are added to `alder serve`."""

    name = "alder"
    binary = os.environ.get("ALDER", str(CHECKOUT / "target/release/alder"))

    def __init__(self, *flags: str) -> None:
        super().__init__()
        self.env = {"ALDER_ROOT_PASSWORD": PASSWORD}
        self.flags = flags
        self.data = self.dir / "data"

    def command(self) -> list[str]:
        return [
            self.binary,
            "serve",
            "--data-dir",
            str(self.data),
            "--listen",
            self.url,
            "--suffix",
            SUFFIX,
            "--populate",
            "none",
            *self.flags,
        ]

    def load(self, ldif: Path) -> None:
        self.run(self.binary, "import", "--data-dir", self.data, "--suffix", SUFFIX, ldif)


class Ds389(Server):
    """Stock configuration, with plugin changes taking effect without a restart, as in alder."""

    name = "389"

    def __init__(self) -> None:
        super().__init__()
        data = Path("/usr/share/dirsrv/data")
        folders = {
            f"{n}_dir": self.dir / n
            for n in ["bak", "cert", "config", "db", "inst", "ldif", "lock", "log", "run", "tmp"]
        }
        folders["schema_dir"] = folders["config_dir"] / "schema"
        for folder in folders.values():
            folder.mkdir()
        shutil.copy("/etc/dirsrv/schema/99user.ldif", folders["schema_dir"])
        for name in ("slapd-collations.conf", "certmap.conf"):
            shutil.copy(f"/etc/dirsrv/config/{name}", folders["config_dir"])
        values = {
            **folders,
            "db_home_dir": folders["db_dir"],
            "db_lib": "bdb",
            "ds_bename": "userRoot",
            "ds_passwd": ssha(PASSWORD),
            "ds_port": self.port,
            "ds_suffix": SUFFIX,
            "ds_user": "root",
            "fqdn": "localhost",
            "ldapi": self.dir / "ldapi",
            "ldapi_autobind": "off",
            "ldapi_enabled": "off",
            "rootdn": ROOT_DN,
        }
        text = "\n".join((data / n).read_text() for n in ("template-dse.ldif", "template-suffix-db.ldif"))
        text = re.sub(r"%(\w+)%", lambda m: str(values[m[1]]), re.sub(r"(?m)^#.*\n", "", text))
        first = ("nsslapd-listenhost: 127.0.0.1", "nsslapd-dynamic-plugins: on", "nsslapd-rootpwstoragescheme: SSHA")
        text = text.replace("cn: config\n", "cn: config\n" + "".join(f"{line}\n" for line in first), 1)
        self.dse = folders["config_dir"] / "dse.ldif"
        self.dse.write_text(re.sub(r"\n{3,}", "\n\n", text))
        if preload := next(Path("/usr/lib").glob("*/libjemalloc.so.2"), None):
            self.env = {"LD_PRELOAD": str(preload)}  # as its own service unit does

    def command(self) -> list[str]:
        return [
            "ns-slapd",
            "-D",
            str(self.dse.parent),
            "-i",
            str(self.dir / "pid"),
            "-d",
            "266354688",
        ]  # the default log level

    def load(self, ldif: Path) -> None:
        self.run("ns-slapd", "ldif2db", "-D", self.dse.parent, "-n", "userRoot", "-i", ldif)


class OpenLdap(Server):
    """back-mdb with durable commits and logging off; `extra` is appended to the database section."""

    name = "openldap"
    root_dn = f"{ROOT_DN},{SUFFIX}"

    def __init__(self, extra: str = "") -> None:
        super().__init__()
        (self.dir / "db").mkdir()
        self.conf = self.dir / "slapd.conf"
        schemas = "".join(f"include /etc/ldap/schema/{n}.schema\n" for n in ("core", "cosine", "inetorgperson", "nis"))
        self.conf.write_text(
            f"{schemas}modulepath /usr/lib/ldap\nmoduleload back_mdb\nmoduleload memberof\n"
            f"pidfile {self.dir}/pid\nloglevel 0\nsizelimit unlimited\ntool-threads 2\nsortvals member\n"
            f'database mdb\nmaxsize 21474836480\nsuffix "{SUFFIX}"\ndirectory {self.dir}/db\n'
            f'rootdn "{self.root_dn}"\nrootpw {PASSWORD}\n{extra}\n'
        )

    def command(self) -> list[str]:
        return ["slapd", "-f", str(self.conf), "-h", self.url, "-d", "0"]

    def load(self, ldif: Path) -> None:
        self.run("slapadd", "-q", "-f", self.conf, "-l", ldif)
