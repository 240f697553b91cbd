"""Reading the option `monotone`."""

import re
from collections.abc import Mapping

from psacalc.core.errors import InputError
from psacalc.text.numbers import plain, quote

_YES, _NO = ("true", "yes", "1", "1.0"), ("false", "no", "0", "0.0")
_WAYS = {
    **dict.fromkeys(("increasing", "rising", "up", "+", "+1", "1", "1.0"), 1),
    **dict.fromkeys(("decreasing", "falling", "down", "-", "-1", "-1.0"), -1),
}


def read_directions(value: object) -> dict[str, int] | None:
    """1 for each input that the model is said to rise with, and -1 for fall; None for false.

    Text is true, false, or a list such as "strength:increasing, load:decreasing" or "+strength -load".
    """
    if isinstance(value, Mapping):
        pairs = list(value.items())
    elif (text := plain(str(value))).lower() in _YES + _NO:
        return {} if text.lower() in _YES else None
    else:
        pairs = [
            _pair(item) for item in re.split(r"[\s,;]+", re.sub(r"\s*:\s*", ":", text).strip(" ,;(){}[]"))
        ]
    directions: dict[str, int] = {}
    for name, way in pairs:
        if isinstance(way, bool) or str(way).strip().lower() not in _WAYS:
            raise InputError(f"the direction of {name} is {quote(str(way))}; give increasing or decreasing")
        if str(name).casefold() in map(str.casefold, directions):
            raise InputError(f"the direction of {name} is given twice")
        directions[str(name)] = _WAYS[str(way).strip().lower()]
    return directions


def _pair(item: str) -> tuple[str, str]:
    if match := re.fullmatch(r"([^:]+):(.+)|([^:+-]+)([+-])", item):
        return match[1] or match[3], match[2] or match[4]
    if match := re.fullmatch(r"([+-])([^:+-]+)", item):
        return match[2], match[1]
    raise InputError(
        f"{quote(item)} is not understood; give true, or directions such as "
        "strength:increasing, load:decreasing"
    )
