"""How a person signs in: password, address, second factor, single sign-on, open sign-ins."""

from flask import Blueprint, flash, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import HiddenField

from portal.accounts import credentials, mfa, oidc, passkeys, sessions, signup, sso
from portal.accounts.credentials import Proof
from portal.accounts.sessions import LoginStep
from portal.core.i18n import _
from portal.delivery import outbox
from portal.models.credentials import UserSession
from portal.policy import scopes
from portal.views.admin import forms
from portal.views.pages.accounts import login
from portal.views.pages.accounts.reauthentication import reauth_form, reauth_page
from portal.views.web import identity
from portal.views.web.identity import allow_during

blueprint = Blueprint("security", __name__, url_prefix="/profile")


@blueprint.context_processor
def _layout_context() -> dict[str, bool]:
    return {"must_add_factor": identity.pending_step() is LoginStep.ADD_FACTOR}


@blueprint.get("/security")
@allow_during(LoginStep.ADD_FACTOR)
def overview() -> str:
    me = identity.actor()
    if identity.pending_step() is LoginStep.ADD_FACTOR:
        return render_template("accounts/mfa_required.html", site=passkeys.relying_party())
    return render_template(
        "accounts/security.html",
        me=me,
        app=mfa.authenticator_of(me),
        passkeys=list(passkeys.passkeys_of(me)),
        site=passkeys.relying_party(),
        codes_left=mfa.codes_left(me),
        has_provider=oidc.is_set_up(),
        is_connected=sso.is_connected(me),
        sign_ins=list(sessions.active_for(me).order_by(UserSession.seen_at.desc())),
        present=identity.current_session(),
    )


@blueprint.route("/password", methods=("GET", "POST"))
def password() -> ResponseReturnValue:
    def change(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
        me, current = identity.actor(), identity.current_session()
        user = credentials.change_password(proof, form.password.data, actor=me, keep=current)
        identity.mark_browser(user)
        return _done(_("Your password is changed. Your other browsers are signed out."))

    new = {name: getattr(login.NewPasswordForm, name) for name in ("password", "again")}
    return reauth_page(_("Change password"), _("Save"), change, form=reauth_form(new))


@blueprint.route("/email", methods=("GET", "POST"))
def email() -> ResponseReturnValue:
    can_mail = outbox.is_set_up()

    def ask(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
        signup.request_email_change(form.email.data, proof, actor=identity.actor())
        flash(signup.link_notice(form.email.data), "success" if can_mail else "warning")
        return redirect(url_for(".overview"))

    form = reauth_form({"email": forms.text(_("New address"), required=True, type="email")})
    if can_mail:
        button = _("Send the link")
        hint = _("The address changes once you have opened the link that we mail to it.")
    else:
        button = _("Continue")
        hint = _("This portal cannot send mail. Afterwards, ask an administrator for the link.")
    return reauth_page(_("Change e-mail address"), button, ask, form=form, hint=hint)


@blueprint.route("/authenticator", methods=("GET", "POST"))
@allow_during(LoginStep.ADD_FACTOR)
def add_authenticator() -> ResponseReturnValue:
    import segno

    me = identity.actor()

    def add(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
        code, current = form.code.data or "", identity.current_session()
        codes = mfa.add_authenticator(form.nonce.data, code, proof, actor=me, sign_in=current)
        return _show_codes(_("Your authenticator app is set up."), codes)

    code = forms.text(
        _("Code from the app"), required=True, autocomplete="one-time-code", inputmode="numeric"
    )
    form = reauth_form({"nonce": HiddenField(), "code": code})
    form.nonce.raw_data = None
    if not mfa.is_nonce(form.nonce.data):
        form.nonce.data = mfa.new_nonce()
    picture = segno.make(mfa.provisioning_uri(me, form.nonce.data))
    return reauth_page(
        _("Set up an authenticator app"),
        _("Turn on"),
        add,
        form=form,
        template="accounts/authenticator.html",
        seed=mfa.totp_secret(me, form.nonce.data),
        picture=picture.png_data_uri(scale=4),
    )


@blueprint.route("/authenticator/remove", methods=("GET", "POST"))
def remove_authenticator() -> ResponseReturnValue:
    def remove(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
        mfa.remove_authenticator(proof, actor=identity.actor())
        return _done(_("Your authenticator app is removed."))

    if mfa.authenticator_of(identity.actor()) is None:
        raise scopes.not_found()
    return reauth_page(_("Remove the authenticator app?"), _("Remove"), remove, is_deletion=True)


@blueprint.route("/passkeys/new", methods=("GET", "POST"))
@allow_during(LoginStep.ADD_FACTOR)
def add_passkey() -> ResponseReturnValue:
    current = identity.current_session()

    def add(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
        name, answer = form["name"].data, form.passkey.data or ""
        codes = passkeys.add(name, answer, proof, actor=identity.actor(), sign_in=current)
        return _show_codes(_("Your passkey is added."), codes)

    name = forms.text(_("Name"), _("Such as “Laptop” or “Key on my ring”."), required=True)
    return reauth_page(
        _("Add a passkey"),
        _("Add the passkey"),
        add,
        form=reauth_form({"name": name, "passkey": HiddenField()}),
        template="accounts/passkey.html",
        options=passkeys.registration_options(current),
        site=passkeys.relying_party(),
    )


@blueprint.route("/passkeys/remove", methods=("GET", "POST"))
def remove_passkey() -> ResponseReturnValue:
    passkey = scopes.one(passkeys.passkeys_of(identity.actor()), request.args.get("id"))

    def remove(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
        passkeys.remove(passkey.id, proof, actor=identity.actor())
        return _done(_("The passkey is removed."))

    heading = _("Remove the passkey %(name)s?", name=passkey.name)
    return reauth_page(heading, _("Remove"), remove, is_deletion=True)


@blueprint.route("/recovery-codes", methods=("GET", "POST"))
def recovery_codes() -> ResponseReturnValue:
    def renew(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
        codes = mfa.renew_recovery_codes(proof, actor=identity.actor())
        return _show_codes(_("Your old recovery codes no longer work."), codes)

    if not sessions.has_factor(identity.actor()):
        raise scopes.not_found()
    hint = _("The ones that you have now will stop working.")
    return reauth_page(_("New recovery codes"), _("Make new codes"), renew, hint=hint)


@blueprint.route("/sign-on", methods=("GET", "POST"))
def connect() -> ResponseReturnValue:
    def allow(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
        credentials.require_proof(identity.actor(), proof)
        session["may_connect"] = True
        return render_template("accounts/to_provider.html")

    if not oidc.is_set_up():
        raise scopes.not_found()
    return reauth_page(_("Connect single sign-on"), _("Continue"), allow)


@blueprint.route("/sign-on/remove", methods=("GET", "POST"))
def disconnect() -> ResponseReturnValue:
    def remove(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
        sso.disconnect(proof, actor=identity.actor())
        return _done(_("Single sign-on is disconnected."))

    if not sso.is_connected(identity.actor()):
        raise scopes.not_found()
    return reauth_page(_("Disconnect single sign-on?"), _("Disconnect"), remove, is_deletion=True)


@blueprint.route("/sign-ins/end", methods=("GET", "POST"))
def end_sign_in() -> ResponseReturnValue:
    me = identity.actor()
    sign_in = scopes.one(sessions.active_for(me), request.args.get("id"))

    def end(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
        credentials.require_proof(me, proof)
        sessions.end(sign_in.id, actor=me)
        return _done(_("That browser is signed out."))

    hint = f"{sign_in.browser or _('Unknown browser')} · {sign_in.address}"
    return reauth_page(_("Sign that browser out?"), _("Sign it out"), end, hint=hint)


@blueprint.route("/sign-ins/end-others", methods=("GET", "POST"))
def end_other_sign_ins() -> ResponseReturnValue:
    def end(form: FlaskForm, proof: Proof) -> ResponseReturnValue:
        me = identity.actor()
        credentials.require_proof(me, proof)
        sessions.end_everywhere(me.id, actor=me, keep=identity.current_session())
        return _done(_("Your other browsers are signed out."))

    return reauth_page(_("Sign your other browsers out?"), _("Sign them out"), end)


def _done(message: str) -> ResponseReturnValue:
    flash(message, "success")
    return redirect(url_for(".overview"))


def _show_codes(message: str, codes: list[str]) -> ResponseReturnValue:
    if not codes:
        return _done(message)
    flash(message, "success")
    return render_template("accounts/recovery_codes.html", codes=codes)
