"""Fetching published files, pinned by their hashes."""

import logging
from dataclasses import dataclass
from pathlib import Path

from mscaa.errors import InputError

_SECONDS_TO_WAIT = 30


@dataclass(frozen=True)
class Study:
    """The ADMB files of a published model: where they are, and the SHA-256 of each, the `.dat` first."""

    title: str
    credit: str
    url: str
    hashes: dict[str, str]


STUDIES = {
    "georges-bank": Study(
        "Georges Bank, nine species",
        "Data of the Northeast Fisheries Science Center, assembled by Kiersten Curti for her 2012 "
        "dissertation and published at github.com/kcurti/MS-SCAA, which states no licence.",
        "https://raw.githubusercontent.com/kcurti/MS-SCAA/bf4a011a609d48a0a873b27a96c3985eef42e5ad"
        "/9Species/ADMB.files",
        {
            "9Species.dat": "015097734addad7a8bfe31fd1e3031f3872e51978da85dcb93c1ee9f411fc77c",
            "9Species.pin": "beef67e6eecafda8e9a993dc156ab3eb8a9ec030a9062e3b526dc41628d1ee08",
        },
    )
}


def download(study: Study, url: str, folder: Path, out: Path) -> list[Path]:
    """Fetch a study's files into `folder`. A failure says how to make the project `out` by hand."""
    import pooch

    pooch.get_logger().setLevel(logging.ERROR)
    fetch = pooch.HTTPDownloader(timeout=_SECONDS_TO_WAIT)
    for name, digest in study.hashes.items():
        address = f"{url.rstrip('/')}/{name}"
        try:
            pooch.retrieve(address, f"sha256:{digest}", name, folder, downloader=fetch)
        except OSError as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            reason = f"the server answered {status}" if status else "no connection"
            raise _by_hand(f"{address}: cannot be downloaded ({reason}).", study, out) from None
        except ValueError:
            raise _by_hand(
                f"{address}: is not the published file (its SHA-256 differs).", study, out
            ) from None
    return [folder / name for name in study.hashes]


def _by_hand(what: str, study: Study, out: Path) -> InputError:
    dat, pin = study.hashes
    files = [f"  {study.url}/{name}\n    SHA-256 {digest}" for name, digest in study.hashes.items()]
    command = f'  mscaa import admb {dat} --pin {pin} --out "{out}"'
    return InputError("\n".join([f"{what} Fetch these two files by hand:", *files, "Then run:", command]))
