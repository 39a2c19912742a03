"""Archives that a restore must refuse, and files that a backup must leave alone."""

import io
import json
import random
import stat
import struct
import warnings
import zipfile

import pytest

from bridge.formats.backup.archive import Archive, BadBackup, Origin
from bridge.formats.backup.gather import Backup
from bridge.formats.backup.survey import Survey
from bridge.store.copies import Version
from bridge.store.holdings import Holdings
from tests.support.mappings import one_chain

SHOW = one_chain("", above="looks: {a: {clip: a.fseq}, b: {clip: ../b.fseq}, c: {clip: linked/c.fseq}}\n").encode()
ABOUT = {"format": 1, "version": "1", "made_at": "today", "node": "east", "host": "east", "addresses": ["10.0.0.5"]}
ABOUT |= {"scene": {}, "saved_at": {}, "files": ["a.fseq"]}
GOOD = {"backup.json": json.dumps(ABOUT), "show/show.yaml": SHOW, "show/a.fseq": b"a clip's bytes"}


def packed(*more, **changed):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive, warnings.catch_warnings(action="ignore"):
        for name, content in [*{**GOOD, **changed}.items(), *more]:
            if content is not None:
                archive.writestr(name, content)
    return file.getvalue()


def link(name):
    entry = zipfile.ZipInfo(name)
    entry.external_attr = (stat.S_IFLNK | 0o777) << 16
    return entry, "elsewhere"


def claiming(size, content):
    """Every clip's unpacked size in the central directory, which APPNOTE 4.3.12 has 22 bytes before its name."""
    content, at = bytearray(content), content.index(b"PK\1\2")
    while (at := content.find(b"show/", at + 1)) > 0:
        if content[at : at + 14] != b"show/show.yaml":
            struct.pack_into("<I", content, at - 22, size)
    return content


def about(**changed):
    return packed(**{"backup.json": json.dumps({**ABOUT, **changed})})


def survey(content, folder):
    (path := folder / "backup.zip").write_bytes(content)
    with path.open("rb") as file:
        return Survey(Archive(file), Holdings(b"", "spare", b"", (), folder / "show/show.yaml"))


REFUSED = {
    "not a ZIP": lambda: SHOW,
    "cut short": lambda: packed()[:-1],
    "a.fseq. in it is damaged": lambda: packed().replace(b"a clip's", b"a slip's"),
    "in it is damaged": lambda: claiming(1000, packed()),
    "`../up.fseq`, which is outside": lambda: packed(("../up.fseq", "")),
    "`show/../../up.fseq`, which is outside": lambda: packed(("show/../../up.fseq", "")),
    "`/top.fseq`, which is outside": lambda: packed(("/top.fseq", "")),
    "up.fseq`, which is outside": lambda: packed(("show\\..\\up.fseq", "")),
    "is a link": lambda: packed(link("show/b.fseq")),
    "twice": lambda: packed(("show/a.fseq", "another")),
    "a.fseq` twice": lambda: packed(("show/a.fseq/b.fseq", "")),
    "notes.txt`, which is no part": lambda: packed(("show/notes.txt", "")),
    "b.fseq`, which is no part": lambda: packed(("show/.hidden/b.fseq", "")),
    "`show/./a.fseq`, which is no part": lambda: packed(("show/./a.fseq", "")),
    "more than 2000": lambda: packed(*((f"show/{n}.fseq", "") for n in range(2000))),
    "more than 2000 clips": lambda: packed(*((f"{n}{'x' * 1000}", "") for n in range(2100))),
    "unpacks to 20 GB": lambda: claiming(4_000_000_000, packed(*((f"show/{n}.fseq", "") for n in range(4)))),
    "larger than 4 MiB": lambda: packed(("versions/1.yaml", bytes(5 << 20))),
    "has no backup.json": lambda: packed(**{"backup.json": None}),
    "has no show/show.yaml": lambda: packed(**{"show/show.yaml": None}),
    "has lost `show/a.fseq`": lambda: packed(**{"show/a.fseq": None}),
    "mapping has a mistake": lambda: packed(**{"show/show.yaml": "chains: ["}),
    "json is damaged": lambda: about(node="two\nlines"),
    "backup.json is damaged": lambda: about(scene={"level": 140}),
    "upgrade first": lambda: about(format=2),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_an_unsound_archive_is_refused_with_the_cause(cause, tmp_path):
    with pytest.raises(BadBackup, match=cause):
        survey(REFUSED[cause](), tmp_path)


def test_no_changed_byte_gets_other_files_through(tmp_path):
    chance, good = random.Random(1), packed()
    for _ in range(300):
        content = bytearray(good)
        content[chance.randrange(len(good))] ^= 1 << chance.randrange(8)
        try:
            found = survey(content, tmp_path)
        except BadBackup:
            continue
        assert (found.archive.held.text, list(found.files)) == (SHOW, ["a.fseq"])


def test_one_that_a_laptop_packed_again_is_taken_and_what_is_left_to_do_is_said(tmp_path):
    found = survey(packed(("show/", ""), ("__MACOSX/show/._a.fseq", "x"), ("show/.DS_Store", "x")), tmp_path)
    assert list(found.files) == ["a.fseq"]
    files, address, name = found.still_to_do(Origin("spare", ("10.0.0.9",)))
    assert ("../b.fseq and linked/c.fseq" in files, "10.0.0.5" in address, "east.local" in name) == (True, True, True)
    assert found.still_to_do(Origin("East", ("10.0.0.5",))) == [files]


@pytest.mark.parametrize("name", ["a.fseq", "acts", "show.yaml"])
def test_a_link_where_a_file_would_go_is_refused(name, tmp_path):
    (tmp_path / "show").mkdir()
    (tmp_path / "show" / name).symlink_to(tmp_path)
    with pytest.raises(BadBackup, match="is a link"):
        survey(packed(("show/acts/b.fseq", "")), tmp_path)


def test_a_backup_reads_nothing_outside_the_folder_and_names_what_it_lacks(tmp_path):
    (folder := tmp_path / "show").mkdir()
    for path in tmp_path / "b.fseq", tmp_path / "c.fseq", folder / "real.fseq":
        path.write_text(path.name)
    for name, target in ("a.fseq", "real.fseq"), ("linked", tmp_path), ("out.fseq", tmp_path / "b.fseq"):
        (folder / name).symlink_to(target)
    backup = Backup(Holdings(SHOW, "east", b"", (Version(7, 1e9, SHOW),), folder / "show.yaml"), Origin())
    assert [note.partition(" is NOT")[0] for note in backup.notes] == ["../b.fseq", "linked/c.fseq", "out.fseq"]
    with (tmp_path / "made.zip").open("w+b") as file:
        backup.write(file)
        file.flush()
        archive = Archive(file)
        files = {name: b"".join(archive.pieces(entry)) for name, entry in archive.files.items()}
    assert files == {"a.fseq": b"real.fseq", "real.fseq": b"real.fseq"}
    assert archive.held.versions == (Version(7, 1e9, SHOW),)
