"""Users, with their addresses and attributes."""

from collections.abc import Callable
from typing import Any

from flask import flash, redirect, request
from flask.typing import ResponseReturnValue
from flask_admin import expose
from flask_wtf import FlaskForm

from portal.accounts import avatars, credentials, details, links, mfa, sessions, users
from portal.accounts.credentials import Proof
from portal.audit import log
from portal.core import i18n
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.models import (
    Address,
    AddressType,
    Role,
    RoleId,
    Status,
    StatusId,
    User,
    UserAttribute,
    labels,
)
from portal.policy import scopes
from portal.policy.policy import Policy
from portal.views.admin import filters, forms
from portal.views.admin.editable_view import EditableView
from portal.views.admin.section import Heading
from portal.views.admin.system_view import SystemView
from portal.views.admin.table_view import cell
from portal.views.pages.accounts.reauthentication import reauth_page
from portal.views.web import formatting, identity

MAX_DETAILS = 10
"""How many addresses and attributes a profile shows. Their own lists have the rest."""

TONES: dict[int, str] = {StatusId.ACTIVE: "success", StatusId.DELETED: "secondary"}


def _roles() -> list[Role]:
    return list(Role.select().order_by(Role.id))


def _statuses() -> list[Status]:
    return list(Status.select().order_by(Status.id))


def _status(user: User) -> str:
    return formatting.badge(labels.status(user.status), TONES.get(user.status_id, "warning"))


class UserView(EditableView):
    model = User
    title, slug, icon = lazy("Users"), "users", "people"
    permission = identity.EVERYBODY
    in_global_search = True
    create_title = lazy("New user")
    empty_text = ""
    details_template = "accounts/user.html"
    delete_view = None
    column_list = ("username", "name", "email", "role", "status", "trust_level", "reward_points")
    column_secondary = ("email", "role", "trust_level", "reward_points")
    column_details_list = users.READABLE
    column_formatters = {
        "name": cell(str),
        "status": cell(_status),
        "language": cell(lambda row: i18n.LANGUAGES.get(row.language)),
    }
    column_searchable_list = ("username", *users.NAMES, "email")
    column_sortable_list = ("username", "trust_level", "reward_points")
    column_filters = (
        filters.one_of(User.role, lambda: [(row.id, labels.role(row)) for row in _roles()]),
        filters.one_of(User.status, lambda: [(row.id, labels.status(row)) for row in _statuses()]),
    )
    column_default_sort = "username_folded"

    def is_visible(self) -> bool:
        return identity.policy().has_role(*scopes.STAFF)

    def scope(self, policy: Policy) -> Any:
        return scopes.users(policy)

    def shows(self, name: str, row: User | None = None) -> bool:
        return name == "name" or name in users.readable_fields(identity.policy(), row)

    def row_title(self, row: User) -> str:
        return str(row)

    def may_create(self) -> bool:
        return identity.policy().is_admin

    def may_edit(self, row: User) -> bool:
        policy = identity.policy()
        return not row.erased_at and (policy.has_role(RoleId.SUPPORT) or policy.is_user(row.id))

    def details_context(self, row: User) -> dict[str, Any]:
        if not self.shows("email", row):
            return {}
        policy = identity.policy()
        addresses = scopes.addresses(policy).where(Address.user == row).order_by(Address.id)
        attributes = scopes.attributes(policy).where(UserAttribute.user == row)
        return {
            "addresses": list(addresses.limit(MAX_DETAILS)),
            "attributes": list(attributes.order_by(UserAttribute.key).limit(MAX_DETAILS)),
            "countries": details.countries,
            "has_factor": sessions.has_factor(row),
        }

    def create_form(self) -> FlaskForm:
        return _user_form(("username", "email", "first_name", "last_name", "role"), User())

    def edit_form(self, row: User) -> FlaskForm:
        return _user_form(users.editable_fields(identity.policy(), row), row)

    def create_model(self, form: FlaskForm) -> str:
        user = users.add(forms.entered(form, users.EDITABLE), actor=identity.actor())
        flash(_("Saved. Make a password link and pass it on, so that they can sign in."), "success")
        return self.row_url(user)

    def update_model(self, form: FlaskForm, row: User) -> str:
        raw = forms.changed(form, users.EDITABLE)
        return self.saved(users.change(row.id, raw, actor=identity.actor()))

    @expose("/password-link/", methods=("POST",))
    def password_link(self) -> ResponseReturnValue:
        user = self.get_one(request.args.get("id"))
        secret = credentials.password_link(user.id, actor=identity.actor())
        return self.render(
            "accounts/secret.html",
            heading=_("Password link for %(name)s", name=user),
            explanation=_(
                "It works once, for 24 hours. Pass it on in a way that only they can read."
            ),
            secret=links.password_url(secret),
            back=self.row_url(user),
        )

    @expose("/sign-out/", methods=("POST",))
    def sign_out(self) -> ResponseReturnValue:
        user = self.get_one(request.args.get("id"))
        sessions.end_everywhere(user.id, actor=identity.actor())
        flash(_("%(name)s is signed out everywhere.", name=user), "success")
        return redirect(self.row_url(user))

    @expose("/remove-picture/", methods=("POST",))
    def remove_picture(self) -> ResponseReturnValue:
        user = self.get_one(request.args.get("id"))
        avatars.remove(user.id, actor=identity.actor())
        return redirect(self.saved(user))

    @expose("/clear-second-factor/", methods=("GET", "POST"))
    def clear_factor(self) -> ResponseReturnValue:
        user = self.get_one(request.args.get("id"))
        identity.policy().require_admin()

        def clear(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
            mfa.clear(user.id, proof, actor=identity.actor())
            return redirect(self.saved(user))

        return reauth_page(
            _("Remove the second factor of %(name)s?", name=user),
            _("Remove"),
            clear,
            hint=_("First make sure that it is really them who asks, and not only by mail."),
            is_deletion=True,
            back=self.row_url(user),
        )


def _user_form(names: tuple[str, ...], user: User) -> FlaskForm:
    fields = {name: forms.text(labels.field(name)) for name in names}
    special: dict[str, Callable[[str], Any]] = {
        "username": lambda label: forms.text(label, required=True, autocomplete="off"),
        "email": lambda label: forms.text(label, required=True, type="email"),
        "alias": lambda label: forms.text(
            label, _("If set, others see this in place of the name.")
        ),
        "role": lambda label: forms.choice(label, [(r.name, labels.role(r)) for r in _roles()]),
        "status": lambda label: forms.choice(
            label, [(s.name, labels.status(s)) for s in _statuses()]
        ),
        "phone": lambda label: forms.text(label, type="tel"),
        "language": lambda label: forms.choice(
            label, [("", _("The browser's")), *i18n.LANGUAGES.items()]
        ),
        "timezone": lambda label: forms.choice(
            label, [("", _("The portal's")), *((zone, zone) for zone in users.time_zones())]
        ),
        "open_fees": lambda label: forms.text(label, inputmode="decimal"),
        "trigger_frequency": lambda label: forms.text(
            label, _("The most submissions in one round."), inputmode="numeric"
        ),
    }
    fields |= {name: special[name](labels.field(name)) for name in names if name in special}
    shown = {name: "" if v is None else str(v) for name, v in log.snapshot(user, names).items()}
    return forms.for_editing(fields, shown)


class UserDetailsView(SystemView):
    """Rows that belong to a user. Those who see only their own reach them from their profile."""

    tab_of = "users"
    permission = identity.EVERYBODY

    def is_visible(self) -> bool:
        return identity.policy().has_role(RoleId.SUPPORT)

    def field(self, name: str) -> Any:
        if name != "user":
            return super().field(name)
        for_others = self.rules.may_write(identity.policy(), self.model())
        return forms.person(labels.field(name), required=True) if for_others else None

    def saved(self, row: Any) -> str:
        super().saved(row)
        return str(self.get_url("users.details_view", id=row.user_id))


class AddressView(UserDetailsView):
    title, slug, icon = lazy("Addresses"), "addresses", "geo-alt"
    rules = details.addresses
    create_title = lazy("New address")
    empty_text = lazy("Main, billing and delivery addresses will be listed here.")
    column_list = ("street", "house_number", "postal_code", "locality", "country", "type", "user")
    column_secondary = ("house_number", "postal_code", "country", "type")
    column_details_list = ("user", "type", *details.ADDRESS_LINES, "country")
    column_formatters = {"country": cell(lambda row: details.countries().get(row.country))}
    column_searchable_list = ("name", "street", "postal_code", "locality")
    column_filters = ("user", "type")

    def create_form(self) -> FlaskForm:
        form = super().create_form()
        owner = users.find(request.args.get("user", "")) or identity.actor()
        own = scopes.addresses(identity.policy()).where(Address.user == owner)
        if request.method == "GET" and own.where(Address.type == AddressType.MAIN).exists():
            form.type.data = AddressType.DELIVERY.value
        return form

    def _form(self, names: list[str], data: dict[str, Any]) -> FlaskForm:
        """Order the fields so that two columns pair street with number, and code with town."""
        order = ("type", "country", *details.ADDRESS_LINES, "user")
        return super()._form(sorted(names, key=order.index), data)

    def row_title(self, row: Address) -> str:
        return f"{row.street} {row.house_number}, {row.locality}"

    def field(self, name: str) -> Any:
        if name == "type":
            return forms.choice(labels.field(name), [(t.value, t.label) for t in AddressType])
        if name == "country":
            return forms.choice(labels.field(name), [("", "–"), *details.countries().items()])
        return super().field(name)


class AttributeView(UserDetailsView):
    title, slug, icon = lazy("Attributes"), "attributes", "card-list"
    rules = details.attributes
    create_title = lazy("New attribute")
    empty_text = lazy("Further facts about a person, such as a company name, will be listed here.")
    column_list = column_details_list = ("key", "value", "user")
    column_searchable_list = ("key", "value")
    column_filters = ("user",)

    def row_title(self, row: UserAttribute) -> str:
        return row.key

    def field(self, name: str) -> Any:
        if name == "value":
            return forms.textarea(labels.field(name), _("One value on each line."), required=True)
        return super().field(name)


SECTIONS = (
    (Heading.PEOPLE, 10, UserView),
    (Heading.PEOPLE, 80, AddressView),
    (Heading.PEOPLE, 90, AttributeView),
)
