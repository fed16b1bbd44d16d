"""The URL of each page that `portal` links to. Importing this module registers them.

It needs no Flask, so that commands and the worker can write links without building the application.
"""

from portal.core import pages
from portal.core.pages import Page

ADDRESSES = {
    Page.ACCESS_REVIEW: "/access-reviews/details/?id=<id>",
    Page.CALENDAR_FEED: "/events/feed/<secret>.ics",
    Page.CONFIRM_EMAIL: "/new-address/<secret>",
    Page.CONFIRM_SIGNUP: "/confirm/<secret>",
    Page.CONFIRM_SSO_SIGNUP: "/confirm-sign-on/<secret>",
    Page.ERASURES: "/erasures/",
    Page.EVENT: "/events/details/?id=<id>",
    Page.EVENT_APPROVALS: "/event-approvals/",
    Page.FIRST_ADMIN: "/setup/<secret>",
    Page.FORGOT_PASSWORD: "/forgot-password",
    Page.GROUP: "/groups/details/?id=<id>",
    Page.INBOX_MAIL: "/inbox/details/?id=<id>",
    Page.INVITATION: "/invitations/details/?id=<id>",
    Page.INVITATION_LINK: "/invitation/<secret>",
    Page.MAIL_PREFERENCES: "/notifications/preferences",
    Page.NOTIFICATIONS: "/notifications/",
    Page.RIGHT: "/rights/details/?id=<id>",
    Page.SET_PASSWORD: "/password/<secret>",
    Page.SSO_RETURN: "/sign-in/provider/return",
    Page.STATEMENT: "/statements/<id>",
    Page.SUBMISSION: "/submissions/<id>",
    Page.WEBHOOK: "/webhooks/details/?id=<id>",
}
pages.register(ADDRESSES)
