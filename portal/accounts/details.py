"""A user's addresses and attributes."""

import gettext
import unicodedata
from functools import cache, partial

from portal.accounts import users
from portal.core import i18n, parsers
from portal.core.i18n import _
from portal.db.columns import Column
from portal.models import Address, AddressType, RoleId, User, UserAttribute
from portal.policy import scopes
from portal.settings.system_tables import SystemTable, require_unique

MOST_VALUES, LONGEST_VALUE = 100, 1000


def countries() -> dict[str, str]:
    """ISO 3166 codes with their names in the reader's language, in the order of the names."""
    return _countries(i18n.language())


@cache
def _countries(language: str) -> dict[str, str]:
    import pycountry

    catalog = gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [language], fallback=True)
    names = {
        country.alpha_2: catalog.gettext(getattr(country, "common_name", country.name))
        for country in pycountry.countries
    }
    # Decomposed, Ö sorts with O.
    return dict(sorted(names.items(), key=lambda item: unicodedata.normalize("NFD", item[1])))


def _parse_user(raw: object) -> User:
    if (user := users.find(str(raw or ""))) is None:
        raise ValueError(_("There is no user of this name."))
    return user


def _parse_country(raw: object) -> str | None:
    if parsers.is_blank(raw):
        return None
    if (code := str(raw).strip().upper()) not in countries():
        raise ValueError(_("Enter a country code such as DE."))
    return code


def _refuse_second_main(address: Address) -> None:
    if address.type is AddressType.MAIN:
        require_unique(address, "user", "type", cause=_("There is a main address already."))


def _parse_values(raw: object) -> list[str]:
    """A list of texts, or one text with a value on each line."""
    items = raw if isinstance(raw, list) else str(raw or "").splitlines()
    filled = [item for item in items if not parsers.is_blank(item)]
    clean = [parsers.text(item, longest=LONGEST_VALUE) for item in filled]
    if not 0 < len(clean) <= MOST_VALUES:
        raise ValueError(_("Enter 1 to %(most)d values.", most=MOST_VALUES))
    return clean


ADDRESS_LINES = ("name", "extra_line", "street", "house_number", "postal_code", "locality")

addresses = SystemTable(
    Address,
    {
        "user": _parse_user,
        "type": partial(parsers.choice, AddressType),
        **{name: Column.from_field(getattr(Address, name)).parse for name in ADDRESS_LINES},
        "country": _parse_country,
    },
    select=scopes.addresses,
    may_write=lambda policy, row: policy.has_role(RoleId.SUPPORT) or policy.is_user(row.user_id),
    check=_refuse_second_main,
    fixed=lambda row: ("user",),
)

attributes = SystemTable(
    UserAttribute,
    {
        "user": _parse_user,
        "key": Column.from_field(UserAttribute.key).parse,
        "value": _parse_values,
    },
    select=scopes.attributes,
    may_write=lambda policy, row: policy.is_admin or policy.is_user(row.user_id),
    check=lambda row: require_unique(row, "user", "key"),
    fixed=lambda row: ("user",),
)
