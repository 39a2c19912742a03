"""What a bridge holds besides its clips. A backup takes it from the bridge, and a restore hands it to another."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from bridge.plan.limits import FILE_BYTES
from bridge.store.copies import KEPT, Version

MOST_BYTES = 6 * FILE_BYTES * (KEPT + 2)  # as JSON, which may spell a byte with six


@dataclass(frozen=True)
class Holdings:
    """It has the tokens, since the texts do."""

    text: bytes = field(repr=False)  # of the last good mapping
    node: str
    scene: bytes  # the chosen scenes and the level, as the state folder keeps them
    versions: tuple[Version, ...]  # newest first
    mapping: Path = Path()
    state_dir: Path | None = None

    @property
    def handover(self) -> Path:
        """Where restored holdings wait until their mapping runs. So they count only if that mapping is restored too."""
        return (self.state_dir or self.mapping.parent) / f".{self.mapping.name[:50]}.restored"

    def to_json(self) -> bytes:
        versions = [(each.number, each.saved_at, each.content.decode("latin-1")) for each in self.versions]
        texts = self.text.decode("latin-1"), self.scene.decode("latin-1")
        return json.dumps([*texts, self.node, versions, self.mapping, self.state_dir], default=str).encode()

    @classmethod
    def from_json(cls, content: bytes) -> "Holdings":
        """Raises ValueError."""
        try:
            text, scene, node, versions, mapping, state_dir = json.loads(content)
            kept = tuple(Version(int(number), float(at), each.encode("latin-1")) for number, at, each in versions)
            places = Path(mapping), Path(state_dir) if state_dir else None
            return cls(text.encode("latin-1"), str(node), scene.encode("latin-1"), kept, *places)
        except (TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise ValueError(error) from None
