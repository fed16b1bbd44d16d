"""Writing JSON without setting up the encoder again for each value, which takes half the time."""

import json
from collections.abc import Callable
from typing import Any


def encoder(**options: Any) -> Callable[[Any], str]:
    """`json.dumps` with these options, for values that do not contain themselves."""
    plain = json.JSONEncoder(check_circular=False, **options)
    if (make := getattr(json.encoder, "c_make_encoder", None)) is None:
        return plain.encode
    texts = json.encoder
    quoting = texts.encode_basestring_ascii if plain.ensure_ascii else texts.encode_basestring
    separators = (plain.key_separator, plain.item_separator)
    flags = (plain.sort_keys, plain.skipkeys, plain.allow_nan)
    pieces = make(None, plain.default, quoting, None, *separators, *flags)
    return lambda value: "".join(pieces(value, 0))
