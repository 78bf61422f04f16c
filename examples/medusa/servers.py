"""Starts PostgreSQL and Medusa on the loopback address."""

import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import httpx

VERSION = "2.21.2"
EMAIL = "admin@example.invalid"
CONFIG = """const { defineConfig } = require("@medusajs/framework/utils")
const { DATABASE_URL: databaseUrl, SHOP_SECRET: secret } = process.env
module.exports = defineConfig({
  admin: { disable: true },
  projectConfig: {
    databaseUrl,
    databaseDriverOptions: { connection: { ssl: false } },
    http: { storeCors: "", adminCors: "", authCors: "", jwtSecret: secret, cookieSecret: secret },
  },
})
"""


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def postgres_programs() -> Path | None:
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(found).resolve().parent if found else None


class Postgres(NamedTuple):
    url: str
    crash: Callable[[], None]  # ends the server at once, and starts it again


@contextmanager
def postgres() -> Iterator[str]:
    """A new server, which is removed afterwards. Yields its URL."""
    with postgres_server() as server:
        yield server.url


@contextmanager
def postgres_server(*, fsync: bool = False) -> Iterator[Postgres]:
    if (programs := postgres_programs()) is None:
        raise SystemExit("PostgreSQL's initdb was not found. On Debian: apt install postgresql")
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    port, password = free_port(), secrets.token_hex(12)
    with tempfile.TemporaryDirectory(prefix="shop-db-") as folder:
        Path(folder, "password").write_text(password)
        if user:
            shutil.chown(folder, user)

        def run(program: str, *arguments: str) -> None:
            command = [str(programs / program), "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "-U", "shop", "-E", "UTF8", "-A", "scram-sha-256", "--pwfile=password", "--no-sync")
        run("pg_ctl", "start", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder} -c fsync={fsync}")
        try:
            url = f"postgresql://shop:{password}@127.0.0.1:{port}/postgres"
            yield Postgres(url, lambda: run("pg_ctl", "restart", "-w", "-l", "log", "-m", "immediate"))
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


@contextmanager
def medusa(folder: Path, database: str, password: str | None = None) -> Iterator[tuple[str, str]]:
    """Yields the shop's URL and a secret API key. `password` is that of the user EMAIL."""
    folder.mkdir(parents=True, exist_ok=True)
    port, program = free_port(), folder.absolute() / "node_modules/.bin/medusa"
    password = password or secrets.token_hex(12)
    environment = os.environ | {"DATABASE_URL": database, "SHOP_SECRET": secrets.token_hex(16)}
    environment |= {"MEDUSA_DISABLE_TELEMETRY": "true", "NODE_ENV": "production"}
    with (folder / "medusa.log").open("w") as log:
        how: dict[str, Any] = {"cwd": folder, "env": environment, "stdout": log, "stderr": log}
        if not program.exists():
            say("Installing Medusa")
            (folder / "package.json").write_text(json.dumps({"name": "shop", "private": True}))
            packages = [f"@medusajs/{name}@{VERSION}" for name in ("cli", "framework", "medusa")]
            subprocess.run(["npm", "install", "--ignore-scripts", "--no-audit", *packages], check=True, **how)
        (folder / "medusa-config.js").write_text(CONFIG)
        say(f"Preparing the database; the log is {log.name}")
        subprocess.run([program, "db:migrate"], check=True, **how)
        subprocess.run([program, "user", "-e", EMAIL, "-p", password], check=True, **how)
        command = [str(program), "start", "-H", "127.0.0.1", "-p", str(port)]
        with subprocess.Popen(command, start_new_session=True, **how) as server:
            try:
                url = f"http://127.0.0.1:{port}"
                yield url, _api_key(server, url, password)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(server.pid, signal.SIGKILL)


def sign_in(url: str, password: str) -> str:
    login = {"email": EMAIL, "password": password}
    response = httpx.post(f"{url}/auth/user/emailpass", json=login, timeout=60, trust_env=False)
    return str(response.raise_for_status().json()["token"])


def _api_key(server: "subprocess.Popen[Any]", url: str, password: str) -> str:
    while server.poll() is None:
        with suppress(httpx.ConnectError):
            headers, wanted = (
                {"Authorization": f"Bearer {sign_in(url, password)}"},
                {"title": "planner", "type": "secret"},
            )
            key = httpx.post(f"{url}/admin/api-keys", headers=headers, json=wanted, timeout=60, trust_env=False)
            return str(key.raise_for_status().json()["api_key"]["token"])
        time.sleep(0.5)
    raise SystemExit("Medusa did not start; see medusa.log")


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
