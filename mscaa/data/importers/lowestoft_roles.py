"""Which of a stock's Lowestoft files plays which role."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mscaa.data.importers.lowestoft_evidence import (
    CATCH,
    DISCARDS,
    LANDINGS,
    NUMBERS,
    PARTED,
    QUANTITIES,
    RESULTS,
    SLOTS,
    Evidence,
    has_usual_name,
    role_name,
)
from mscaa.data.importers.lowestoft_files import FLEETS, INDEX, kind_of, read_index, read_table
from mscaa.errors import Findings, InputError, listing, suggest

#: Each role, and the quantity that its file holds.
ROLES = {
    **{role_name(quantity, part): quantity for part in (CATCH, LANDINGS, DISCARDS) for quantity in PARTED},
    **{quantity: quantity for quantity in QUANTITIES if quantity not in (*PARTED, RESULTS)},
    FLEETS: FLEETS,
}
Chosen = Mapping[str, str | Path | None]
_LARGEST_FILE = 2**24
_OTHER_FILES = (".md", ".csv", ".r", ".xlsx", ".pdf", ".docx", ".zip", ".cfg")


def is_needed(role: str, filled: Mapping[str, object]) -> bool:
    """Whether the tables are made from a role, given those that are filled."""
    if ROLES.get(role) in PARTED:
        return role_name(ROLES[role]) == role or role_name(ROLES[role]) not in filled
    return role in ("stock_weight", "natural_mortality", "maturity", FLEETS)


def assign_roles(path: Path, chosen: Chosen, findings: Findings) -> dict[str, Path]:
    """The file of each role. `path` is an index file or a folder, and `chosen` are the user's own roles."""
    if not path.exists():
        raise InputError(f"{path}: does not exist. Give the index file, or the folder of the stock's files.")
    folder = path if path.is_dir() else path.parent
    kinds = _kinds(folder)
    index = _index(path, kinds)
    given = _given(chosen, folder)
    files: list[tuple[int | None, Path]]
    if index:
        files = [(slot, _find(name, folder)) for slot, name in enumerate(read_index(index)) if name]
    else:
        files = [(None, file) for file in kinds if _may_be_table(file, kinds[file])]
    files = [(slot, file) for slot, file in files if file not in given.values()]

    tuning = [file for slot, file in files if file.is_file() and _holds_fleets(file, slot)]
    tables = [_evidence(file, slot) for slot, file in files if file.is_file() and file not in tuning]
    roles = _Casting(tables, given, findings).roles()
    if FLEETS not in given:
        beside = [file for file, kind in kinds.items() if kind == FLEETS]
        roles |= _fleet_file(tuning, beside, index, findings)
    absent = [Evidence(file, slot=slot) for slot, file in files if not file.is_file()]
    _report_absent(absent, index or path, {**roles, **given}, findings)
    if not ({role_name(NUMBERS), role_name(NUMBERS, LANDINGS)} & set(roles) or findings.problems):
        findings.problem(
            f"{path}: has no Lowestoft file of catch numbers (content code 2 or 25). Add it, or name it "
            "with `--role catch_numbers=FILE`."
        )
    findings.raise_problems()
    used = {*roles.values(), index}
    if unused := [
        f.name for f in kinds if f not in used and (kinds[f] or f.suffix.lower() not in _OTHER_FILES)
    ]:
        findings.notice(f"Files in the folder that are not used: {listing(unused, most=20)}.")
    return {role: roles[role] for role in ROLES if role in roles}


def holds_stock(folder: Path) -> bool:
    return folder.is_dir() and any(_may_be_table(file, kind) for file, kind in _kinds(folder).items())


def _kinds(folder: Path) -> dict[Path, int | str | None]:
    try:
        files = [file for file in sorted(folder.iterdir()) if file.is_file() and file.name[0] != "."]
        return {file: kind_of(file) for file in files if file.stat().st_size < _LARGEST_FILE}
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check its permissions.") from None


def _index(path: Path, kinds: Mapping[Path, int | str | None]) -> Path | None:
    indexes = [file for file, kind in kinds.items() if kind == INDEX] if path.is_dir() else [path]
    if len(indexes) > 1:
        raise InputError(
            f"{path}: holds several index files ({listing(f.name for f in indexes)}). Give one of them."
        )
    if indexes and kind_of(indexes[0]) != INDEX:
        raise InputError(
            f"{path}: is not a Lowestoft index file. Give one, or the folder of the stock's files."
        )
    return indexes[0] if indexes else None


def _find(name: str, folder: Path) -> Path:
    """A name may have been written where case does not count, or with another computer's folders."""
    file = folder / name.replace("\\", "/")
    with suppress(OSError, ValueError):
        if file.is_file():
            return file
    beside = {each.name.casefold(): each for each in folder.iterdir()}
    return beside.get(file.name.casefold(), folder / file.name[:100])


def _given(chosen: Chosen, folder: Path) -> dict[str, Path | None]:
    given: dict[str, Path | None] = {}
    for role, name in chosen.items():
        if role not in ROLES:
            raise InputError(f"There is no role `{role}`. {suggest(role, ROLES)}")
        given[role] = None if name is None else _chosen_file(role, Path(name), folder)
    return given


def _chosen_file(role: str, name: Path, folder: Path) -> Path:
    """A bare name is sought among the stock's files first, and a path from the working folder."""
    for file in (folder / name, name, _find(name.name, folder) if len(name.parts) == 1 else name):
        if file.is_file():
            return folder / file.name if file.resolve().parent == folder.resolve() else file
    raise InputError(f"{name}: is given as `{role}`, but is not in {folder}. Check its name.")


def _may_be_table(file: Path, kind: int | str | None) -> bool:
    """A file with a usual name counts even if it is damaged, so that the damage is reported."""
    return isinstance(kind, int) or (
        kind is None and has_usual_name(file) and file.suffix.lower() in (".dat", ".low", ".txt", "")
    )


def _holds_fleets(file: Path, slot: int | None) -> bool:
    kind = kind_of(file)
    return kind == FLEETS or (kind is None and slot == len(SLOTS) and not Evidence(file).votes())


def _evidence(file: Path, slot: int | None) -> Evidence:
    kind, table = kind_of(file), None
    with suppress(InputError):  # It is reported when the file is read for its role.
        table = read_table(file)
    return Evidence(file, kind if isinstance(kind, int) else None, table, slot)


def _fleet_file(
    listed: list[Path], beside: list[Path], index: Path | None, findings: Findings
) -> dict[str, Path]:
    files = list(dict.fromkeys(listed or beside))
    if len(files) > 1:
        findings.problem(
            f"{files[0].parent}: holds several fleet files ({listing(f.name for f in files)}). "
            "Choose one with `--role fleets=FILE`."
        )
    elif files and index and not listed:
        findings.notice(f"{index.name} names no fleet file, so {files[0].name} beside it is used.")
    return {FLEETS: files[0]} if files else {}


def _report_absent(
    absent: list[Evidence], index: Path, filled: Mapping[str, object], findings: Findings
) -> None:
    """Files that the index names are not there. That matters if the tables would be made from them."""
    spare = []
    for file in absent:
        role = _role_of_absent(file, filled)
        if role not in filled and is_needed(role, filled):
            findings.problem(
                f"{index}: names `{file.path.name}`, which is not there. Add it, or put asterisks in its "
                "place."
            )
        else:
            spare.append(file.path.name)
    if spare:
        findings.notice(f"Named in {index.name} and not there, but not needed: {listing(spare)}.")


def _role_of_absent(file: Evidence, filled: Mapping[str, object]) -> str:
    quantity = next((name for name, _ in file.votes().most_common(1)), None)
    if quantity is None and file.slot is not None and (beyond := file.slot - len(SLOTS)) < 2 * len(PARTED):
        flr = role_name(PARTED[beyond % 3], DISCARDS if beyond < 3 else CATCH)
        return FLEETS if beyond == 0 and FLEETS not in filled else flr
    return role_name(quantity or RESULTS, file.part() or CATCH)


class _Casting:
    """Gives out the roles of tables, those with the strongest evidence first."""

    def __init__(self, files: list[Evidence], given: Mapping[str, Path | None], findings: Findings) -> None:
        self.files, self.given, self.findings = files, given, findings
        self.parts = {(self._likeliest(file), file.part()) for file in files} | {
            (ROLES[role], role.split("_")[0]) for role, file in given.items() if file
        }
        if given.get(role_name(NUMBERS, DISCARDS), True) is None:
            self.parts.discard((NUMBERS, DISCARDS))

    @staticmethod
    def _likeliest(file: Evidence) -> str | None:
        return next(
            (quantity for quantity, _ in file.votes().most_common() if not file.objection(quantity)), None
        )

    def _role(self, file: Evidence, quantity: str) -> str:
        """Beside discards or a total, a file that could be either holds landings, as FLR reads it."""
        beside = (NUMBERS, DISCARDS) in self.parts or (
            file.code in (1, 2, 3) and (quantity, CATCH) in self.parts
        )
        landed = beside and (quantity, LANDINGS) not in self.parts
        return role_name(quantity, file.part() or (LANDINGS if landed else CATCH))

    def _claims(self) -> list[tuple[int, str, Evidence]]:
        """A file claims what it is likeliest to hold; failing that, what its place in the index calls for."""
        claims = []
        for file in self.files:
            votes, likeliest = file.votes(), self._likeliest(file)
            if (likeliest and 2 * votes[likeliest] >= max(votes.values())) or likeliest == "landed_share":
                claims.append((votes[likeliest], self._role(file, likeliest), file))
            if file.slot_quantity and not file.objection(file.slot_quantity) and likeliest != RESULTS:
                claims.append((0, self._role(file, file.slot_quantity), file))
        return sorted(claims, key=lambda claim: -claim[0])

    def roles(self) -> dict[str, Path]:
        taken: dict[str, tuple[int, Evidence]] = {}
        claims = self._claims()
        for strength, role, file in claims:
            if role in ROLES and role not in {*taken, *self.given} and not self._is_cast(file, taken):
                taken[role] = strength, file
        roles = {role: file.path for role, (_, file) in taken.items()}
        roles |= {role: file for role, file in self.given.items() if file}
        for role, (strength, file) in taken.items():
            rivals = [(s, each) for s, r, each in claims if r == role and not self._is_cast(each, taken)]
            tied = [each.path.name for s, each in rivals if s >= strength and each.path != file.path]
            if tied and is_needed(role, roles):
                self.findings.problem(
                    f"{file.path.parent}: {listing([file.path.name, *tied])} could each be the file of "
                    f"`{role}`. Choose one with `--role {role}=FILE`."
                )
        for file in self.files:
            self._refuse_misshapen(file, roles)
        return roles

    @staticmethod
    def _is_cast(file: Evidence, taken: Mapping[str, tuple[int, Evidence]]) -> bool:
        return any(file is each for _, each in taken.values())

    def _refuse_misshapen(self, file: Evidence, roles: Mapping[str, Path]) -> None:
        """A file that has no role for its shape, though the role that it seems meant for is empty."""
        for quantity, _ in file.votes().most_common(1) if file.path not in roles.values() else ():
            role = self._role(file, quantity)
            if file.objection(quantity) and role not in {*roles, *self.given} and is_needed(role, roles):
                self.findings.problem(
                    f"{file.path}: {file.objection(quantity)} To do without it, add `--role {role}=none`."
                )
