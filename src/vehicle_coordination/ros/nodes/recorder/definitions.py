"""The text of message types, as a recording holds it."""

import re
from pathlib import Path

from ament_index_python import get_package_share_directory

_MESSAGE_FIELD = re.compile(r"^[ \t]*(?:(\w+)/)?([A-Z]\w*)\S*[ \t]+\w", re.MULTILINE)


def definition(kind: str) -> str:
    """A type's .msg text, followed by those of all the types in it."""
    texts, wanted = {}, [kind]
    while wanted:
        if (name := wanted.pop()) not in texts:
            package, _, file = name.partition("/")
            path = Path(get_package_share_directory(package), "msg", f"{file}.msg")
            texts[name] = path.read_text(encoding="utf-8")
            inside = _MESSAGE_FIELD.findall(texts[name])
            wanted += [f"{other or package}/{inner}" for other, inner in inside]
    own = texts.pop(kind)
    return own + "".join(f"\n{'=' * 80}\nMSG: {name}\n{text}" for name, text in texts.items())
