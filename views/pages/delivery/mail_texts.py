"""Editing the texts of mails and notifications, in each language."""

from flask import flash, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_admin import expose

from portal.core import i18n
from portal.core.i18n import _
from portal.core.i18n import lazy_gettext as lazy
from portal.delivery import mail_texts
from portal.views.admin import forms
from portal.views.admin.section import Heading, Section
from portal.views.web import errors, identity


def _text_from_url() -> tuple[mail_texts.MailText, str]:
    language = request.args.get("language", i18n.language())
    return mail_texts.get_by_key(request.args.get("id", ""), language), language


class MailTextView(Section):
    title, slug, icon = lazy("Mail texts"), "mail_texts", "envelope-paper"
    tab_of = "outbox"
    permission = identity.ADMINS

    @expose("/")
    def index(self) -> str:
        return self.render(
            "delivery/mail_texts.html",
            texts=mail_texts.declared(),
            own=mail_texts.custom_texts(),
            languages=i18n.LANGUAGES,
        )

    @expose("/edit/", methods=("GET", "POST"))
    def edit(self) -> ResponseReturnValue:
        text, language = _text_from_url()
        with i18n.use_language(language):
            wording, standard = text.wording(), text.standard()
        fields = {
            "subject": forms.text(_("Subject"), required=True, lang=language),
            "body": forms.textarea(_("Text"), rows=12, required=True, lang=language),
        }
        form = forms.build(fields, wording._asdict())
        if form.validate_on_submit():
            with errors.shown_on(form):
                raw = forms.entered(form, fields)
                mail_texts.customize(text.key, language, raw, actor=identity.actor())
                flash(_("Saved."), "success")
                return redirect(self.home())
        return self.render(
            "delivery/mail_text.html",
            form=form,
            text=text,
            chosen=language,
            languages=i18n.LANGUAGES,
            is_own=wording != standard,
        )

    @expose("/reset/", methods=("POST",))
    def reset(self) -> ResponseReturnValue:
        text, language = _text_from_url()
        mail_texts.customize(text.key, language, None, actor=identity.actor())
        flash(_("The standard text is in use again."), "success")
        return redirect(url_for(".edit", id=text.key, language=language))


SECTIONS = ((Heading.ADMINISTRATION, 72, MailTextView),)
