"""The pages about statements: the inbox, the list, one statement with its text, and the setup."""

from portal.views.pages.section import Heading
from portal.views.pages.statements import page, text, text_blocks
from portal.views.pages.statements.inbox import InboxView
from portal.views.pages.statements.listing import StatementView
from portal.views.pages.statements.setup import StatementSetupView

SECTIONS = (
    (Heading.STATEMENTS, 10, InboxView),
    (Heading.STATEMENTS, 20, StatementView),
    (Heading.ADMINISTRATION, 80, StatementSetupView),
)
BLUEPRINTS = (page.blueprint, text.blueprint, text_blocks.blueprint)
