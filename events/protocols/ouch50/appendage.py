"""OUCH 5.0's appendage.

An order is named by its UserRefNum, under the index in tag 28 if there is one. Decoded messages join
the two into the `token` that the books use, and encoding takes them apart again.
"""

import re
from collections.abc import Mapping
from typing import Any

from ..common.appendage import AppendedLayout, Tags
from ..common.fields import Coded, Integer, Price, PriceOffset, Text
from ..common.layout import Field, Rule
from ..common.ouch_fields import BBO_WEIGHT, CUSTOMER_TYPE, FIRM, NUMBER, QUANTITY, ROUTE, SIDE
from . import codes

FIRM_TAG = 2
INDEX_TAG = 28
AIQ_STRATEGY = Coded(codes.AIQ_STRATEGY)

TAGS: Tags = {
    1: ("secondary_order_reference", NUMBER),
    FIRM_TAG: ("firm", FIRM),
    3: ("minimum_quantity", QUANTITY),
    4: ("customer_type", CUSTOMER_TYPE),
    5: ("max_floor", QUANTITY),
    6: ("price_type", Coded(codes.PRICE_TYPE)),
    7: ("peg_offset", PriceOffset()),
    9: ("discretion_price", Price(8, least=0)),
    10: ("discretion_price_type", Coded(codes.DISCRETION_PRICE_TYPE)),
    11: ("discretion_peg_offset", PriceOffset()),
    12: ("post_only", Coded(codes.POST_ONLY)),
    13: ("random_reserve", QUANTITY),
    14: ("route", ROUTE),
    15: ("expire_time", Integer(4, most=86_399)),
    16: ("trade_now", Coded(codes.TRADE_NOW)),
    17: ("handling", Coded(codes.HANDLING, closed=False)),
    18: ("bbo_weight", BBO_WEIGHT),
    22: ("display_shares", QUANTITY),
    23: ("display_price", Price(8)),
    24: ("group_id", Integer(2)),
    25: ("shares_located", Coded(codes.YES_OR_NO)),
    26: ("locate_broker", Text(4)),
    27: ("side", SIDE),
    INDEX_TAG: ("user_ref_index", Integer(1)),
    29: ("aiq_strategy", AIQ_STRATEGY),
    30: ("aiq_group_id", Text(2)),
}

_TOKEN_FIELDS = ("previous_token", "token", "next_token")
_INDEXED_TOKEN = re.compile(r"([0-9]{1,3}):([0-9]+)")


class IndexedLayout(AppendedLayout):
    tags = TAGS
    firm_tag = FIRM_TAG

    def __init__(
        self,
        letter: str,
        name: str,
        *fields: Field,
        may_end: bool = False,
        sendable: tuple[int, ...] = (),
        rule: Rule | None = None,
    ) -> None:
        super().__init__(letter, name, *fields, may_end=may_end, sendable=(*sendable, INDEX_TAG), rule=rule)
        self._token_fields = [name for name in _TOKEN_FIELDS if name in self.names]

    def encode(self, values: Mapping[str, Any]) -> bytes:
        return super().encode(self._index_apart(values))

    def _index_apart(self, values: Mapping[str, Any]) -> dict[str, Any]:
        apart = dict(values)
        given = values.get("user_ref_index")
        indexes = [] if given is None else [given]
        for name in self._token_fields:
            token = values.get(name)
            if isinstance(token, str) and (match := _INDEXED_TOKEN.fullmatch(token)):
                indexes.append(int(match[1]))
                apart[name], apart["user_ref_index"] = match[2], indexes[-1]
            elif given is None:
                indexes.append(0)
        if any(index != indexes[0] for index in indexes):
            raise ValueError(f"{self.name}: its tokens and user_ref_index must all have the same index")
        return apart

    def _prefix(self, elements: Mapping[int, bytes]) -> str:
        index = elements.get(INDEX_TAG, b"\0")
        if len(index) != 1:
            raise ValueError(f"UserRefIdx has {len(index)} bytes, not 1")
        return f"{index[0]}:" if index[0] else ""
