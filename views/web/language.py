"""Choosing the language of a page: the person's own, or else their browser's."""

from flask import Blueprint, request
from flask.blueprints import BlueprintSetupState
from flask_babel import get_babel

from portal.core import i18n
from portal.views.web import identity, templating

blueprint = Blueprint("language", __name__)


@blueprint.record_once
def _install(state: BlueprintSetupState) -> None:
    get_babel(state.app).locale_selector = i18n.locale
    templates = state.app.jinja_env
    templates.install_gettext_callables(  # type: ignore[attr-defined]
        i18n.translate, i18n.translate_plural, newstyle=True
    )
    templates.globals.update(_=templating.gettext, language=i18n.language)


@blueprint.before_app_request
def _activate_language() -> None:
    """The API follows Accept-Language, or else English, and ignores the user's preference."""
    is_person = identity.is_signed_in() and not identity.is_api()
    own = identity.actor().language if is_person else None
    i18n.activate(own or request.accept_languages.best_match(i18n.LANGUAGES))


@blueprint.teardown_app_request
def _reset_language(error: BaseException | None) -> None:
    i18n.activate(None)
