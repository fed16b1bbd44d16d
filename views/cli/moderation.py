"""Commands that verify the log, replay the consensus rule, and revert in bulk."""

import csv
import io
import sys
from pathlib import Path

import click

from portal.views.cli.base import actor_named, main, say, start, user_named

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@main.group()
def audit() -> None:
    """Prove that the log is as it was written."""


@audit.command()
def checkpoint() -> None:
    """Print the log's length and head, to be kept elsewhere."""
    from portal.audit import seal

    start(needs_key=False)
    click.echo(seal.checkpoint())


@audit.command()
@click.option("--checkpoint", "file", type=FILE, help="Lines that `audit checkpoint` printed.")
def verify(file: Path | None) -> None:
    """Test the seal of every log entry, and name the first that fails."""
    from portal.audit import seal
    from portal.tabular.encodings import from_bom

    content = file.read_bytes() if file else b""
    text = content.decode(from_bom(content) or "utf-8", "replace")  # PowerShell writes UTF-16
    kept = seal.Checkpoint.parse(text) if file else []
    start(needs_key=False)
    proof = seal.verify(*kept)
    if proof.problem:
        click.echo(f"FAILED {proof.problem}")
        sys.exit(1)
    against = ", and agrees with the checkpoint" if kept else ""
    click.echo(f"ok     The seal holds over {proof.reached.length} entries{against}.")


@main.group()
def consensus() -> None:
    """Try the rule by which reviews settle a submission, and look for patterns in them."""


@consensus.command()
@click.argument("answers", type=FILE)
@click.option("--checked", type=FILE, help="item,truth: what a moderator found afterwards.")
@click.option(
    "--lead",
    type=click.IntRange(2, 100),
    default=3,
    show_default=True,
    help="The sum of evidence that settles a submission.",
)
@click.option("--encoding", help="For a file whose bytes leave the code page open.")
def replay(answers: Path, checked: Path | None, lead: int, encoding: str | None) -> None:
    """Run the rule over recorded reviews.

    ANSWERS has the columns item,worker,label, with 1 for and 0 against.
    """
    from portal.trust import replay, replay_files

    recorded = replay_files.read_answers(answers, encoding)
    truths = replay_files.read_truths(checked, encoding) if checked else {}
    out = csv.writer(table := io.StringIO(), lineterminator="\n")
    out.writerow(("item", "verdict", "reviews", "settled"))
    for result in replay.run(recorded, truths, lead):
        out.writerow((result.item, int(result.good), result.reviews, int(result.settled)))
    click.echo(table.getvalue().encode(), nl=False)  # UTF-8, whatever the locale


@consensus.command()
def report() -> None:
    """Look for rings and for values changed back and forth, and print the open flags."""
    from portal.models import Agent, labels
    from portal.models.trust import Flag, FlagKind
    from portal.trust import flags

    start()
    flags.scan(actor=Agent.OPERATOR)
    found = list(Flag.select().where(Flag.cleared_at.is_null()).order_by(Flag.id))
    members = flags.members_of(found)
    for flag in found:
        names = {user.id: user.username for user in members[flag.id]}
        target = labels.target(flag.target_id)
        click.echo(f"{flag.kind.label} ({target}): {', '.join(names.values())}")
        if flag.kind is FlagKind.RING:
            for member in flag.evidence:
                click.echo(
                    f"  {names[member['user']]} gave {member['given_within']} of {member['given']} "
                    f"approvals to the others, and got {member['received_within']} of "
                    f"{member['received']} from them"
                )
        else:
            click.echo(f"  submissions {', '.join(str(e['submission']) for e in flag.evidence)}")
    if not found:
        say("No flag is open.")


@main.command()
@click.option("--author", help="Undo what this person submitted.")
@click.option("--from", "since", help="From this time on.")
@click.option("--until", help="Before this time, or through this day.")
@click.option("--operation", help="Undo one import, by the operation id of its log entries.")
@click.option("--reason", help="Why. Without it, this is a preview and changes nothing.")
@click.option("--as", "acting_as", metavar="NAME", help="Act with this person's rights.")
def revert(reason: str | None, acting_as: str | None, **criteria: str | None) -> None:
    """Undo everything by one person in a period, or one import."""
    from portal.moderation import bulk_revert
    from portal.policy.policy import Policy

    start()
    policy = Policy(actor_named(acting_as))
    if criteria["author"]:
        user_named(criteria["author"])
    elif not criteria["operation"]:
        raise click.UsageError("Give --author or --operation.")
    scope = bulk_revert.parse_scope(policy, criteria)
    while True:
        if reason is None:
            result = bulk_revert.preview(policy, scope)
        else:
            result = bulk_revert.run(scope, actor=policy.actor, message=reason)
        click.echo(
            f"{len(result.restored)} restored, {len(result.kept)} with later changes kept, "
            f"{len(result.denied)} denied, {len(result.skipped)} skipped; "
            f"{result.points} points taken back"
            + (f", and a credit of {result.credit}" if result.credit else "")
        )
        for submission, remark in (*result.restored, *result.kept, *result.skipped):
            if remark:
                click.echo(f"  {submission.id} {submission.title}: {remark}")
        if reason is None or not (result.more and result.closed):
            break
    if reason is None:
        more = " of the newest; there are more" if result.more else ""
        say(f"This was a preview{more}. Give --reason to go ahead.")
