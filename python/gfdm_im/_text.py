"""Numbers, ranges and YAML files as people type and save them."""

import codecs
import math
import re
from collections.abc import Hashable
from decimal import Decimal
from pathlib import Path
from typing import Any

MAX_FILE_BYTES = 1 << 20
MAX_NESTING = 16
MAX_VALUES = 200_000
MAX_SWEEP = 1000

_PREFIXES = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*([kKMG]?)(?:Hz|S/s|dB)?")
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def number(value: Any) -> float:
    """A finite number, also written as "1e6", "2.4G" or "915 MHz"."""
    text = str(value).strip().replace("−", "-")
    match = _NUMBER.fullmatch(text)
    result = float(Decimal(match[1]).scaleb(_PREFIXES[match[2]])) if match else math.nan
    if not math.isfinite(result):
        raise ValueError(f"{value!r} is not a number. Write it like 0.5, 1e6 or 2.4G")
    return result


def integer(value: Any) -> int:
    """A whole number, also written as "1e6" or "10k"."""
    if re.fullmatch(r"\s*[+-]?\d{1,40}\s*", str(value)):
        return int(value)
    result = number(value)
    if not result.is_integer():
        raise ValueError(f"{value!r} is not a whole number")
    return int(result)


def sweep(value: Any) -> list[float]:
    """Numbers from "start:step:stop" (stop included), "start:stop", "1,2,5", a list or a number."""
    parts = value if isinstance(value, list | tuple | range) else str(value).split(",")
    values: list[float] = []
    for part in parts:
        fields = [number(field) for field in str(part).split(":")]
        if len(fields) > 3:
            raise ValueError(f"{part!r} is not a range. Write start:step:stop, like -4:2:20")
        start, stop, step = fields[0], fields[-1], fields[1] if len(fields) == 3 else 1.0
        steps = (stop - start) / step if step else -1
        if steps < 0:
            raise ValueError(f"the range {part!r} never reaches its stop. Write start:step:stop")
        if len(values) + steps >= MAX_SWEEP:
            raise ValueError(f"a sweep has at most {MAX_SWEEP} points. Use a larger step")
        values += [round(start + i * step, 10) for i in range(int(steps + 1e-9) + 1)]
    if not values:
        raise ValueError("the sweep is empty. Write start:step:stop, like -4:2:20")
    return values


def read_text(path: str | Path, limit: int = MAX_FILE_BYTES) -> str:
    """A file in UTF-8, UTF-16 or UTF-32, with any line ends."""
    with open(path, "rb") as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise ValueError(f"{path} is larger than {limit} bytes, the limit for such a file")
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(0, 0, 2), "utf-8-sig")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}: not UTF-8 or UTF-16. Save it as UTF-8") from None
    return re.sub(r"\r+\n|\r", "\n", text)


def read_yaml(path: str | Path) -> dict[Any, Any]:
    """A YAML mapping. Numbers stay text, for number(), integer() and sweep() to read.

    YAML's own rules would read 10:2:30 in base 60, 010 in octal and 1e6 as a word.
    """
    import yaml

    class Loader(yaml.SafeLoader):
        depth = 0

        def compose_node(self, parent: Any, index: Any) -> Any:
            self.depth += 1
            if self.depth > MAX_NESTING:
                raise ValueError(f"{path} nests deeper than {MAX_NESTING} levels")
            event = self.peek_event()
            if getattr(event, "tag", None):
                line = event.start_mark.line + 1
                raise ValueError(f"{path}, line {line}: remove the YAML tag {event.tag!r}")
            node = super().compose_node(parent, index)
            self.depth -= 1
            return node

        def construct_mapping(self, node: Any, deep: bool = False) -> dict[Hashable, Any]:
            seen = set()
            for key, _ in node.value:
                if isinstance(key.value, str):
                    if key.value in seen:
                        line = key.start_mark.line + 1
                        raise ValueError(f"{path}, line {line}: {key.value!r} is given twice")
                    seen.add(key.value)
            return super().construct_mapping(node, deep)

    for tag in ("int", "float", "timestamp"):
        Loader.add_constructor(f"tag:yaml.org,2002:{tag}", lambda _, node: node.value)
    loader = None
    try:
        loader = Loader(read_text(path).replace("\xa0", " "))  # as pasted from a web page
        root = loader.get_single_node()
        _check_size(path, root)
        content = {} if root is None else loader.construct_document(root)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        where = f", line {mark.line + 1}" if mark else ""
        raise ValueError(f"{path}{where}: not valid YAML: {problem}") from None
    if not isinstance(content, dict):
        raise ValueError(f"{path} must hold lines of the form 'key: value'")
    return content


def _check_size(path: str | Path, root: Any) -> None:
    """Aliases let a small file stand for a huge or endless tree, so count it as expanded."""
    pending, count = [(root, 0)], 0
    while pending:
        node, depth = pending.pop()
        children = node if isinstance(node, tuple) else getattr(node, "value", None)
        if isinstance(children, list | tuple):
            count += len(children)
            if count > MAX_VALUES or depth > 2 * MAX_NESTING:
                raise ValueError(f"{path} expands to too many values or levels. Remove aliases")
            pending += [(child, depth + 1) for child in children]
