"""A short text that is equal for mappings that say the same."""

import hashlib
import json

from bridge.mapping.syntax.spelling import clean_text
from bridge.mapping.syntax.tree import read_tree
from bridge.plan.problems import Problems

_SECRETS = "token", "scene_token", "password"


def mapping_digest(content: bytes) -> str:
    """Of a valid mapping. Anyone may see it, so the secrets are left out, and the comments, which may repeat them."""
    problems = Problems("")
    tree = read_tree(clean_text(content, problems), problems)
    inputs = tree.get("inputs")
    for block in tree.get("web"), inputs.get("mqtt") if isinstance(inputs, dict) else None:
        if isinstance(block, dict):
            block.update({key: None for key in _SECRETS if key in block})
    return hashlib.sha256(json.dumps(tree, default=str).encode()).hexdigest()[:16]
