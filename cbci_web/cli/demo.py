"""`cbci demo`: everything running, with a simulated audience."""

from pathlib import Path

import click

from cbci_web.commands.stacks import open_gauge, own_stack, run_bridges, stage_options


@click.command()
@click.option("--people", type=click.IntRange(1, 500), default=12, show_default=True)
@click.option("--pictures", is_flag=True, help="Show checks on the screen, in place of tones.")
@stage_options
def command(
    people: int, pictures: bool, port: int, data_dir: Path | None, no_browser: bool
) -> None:
    """Watch the gauge follow a simulated audience, until Ctrl-C."""
    click.echo("Starting…", err=True)
    with own_stack(data_dir, port) as url:
        from cbci_web.audiences import demo, stage
        from participants import links

        meeting = demo.set_up(people, pictures)
        signing_in = stage.sign_in_lines(meeting.session)
        click.echo(f"The demo is running at {url} with {people} simulated people.\n")
        click.echo("\n".join(signing_in))
        joining = "count the pictures" if pictures else "hear the tones"
        click.echo(f"\nJoin as one more participant, and {joining}:\n  {meeting.visitor_link}")
        click.echo(
            f"\nAs the host, watch a session that follows the speaker:\n  {meeting.speech.link}"
        )
        click.echo(
            f"\nAs the host, look at a small event:\n  {links.address('event', meeting.event.pk)}"
        )
        click.echo("\nIts first day, and four finished sessions, appear within three minutes.")
        click.echo("Stop with Ctrl-C.")
        if not no_browser:
            open_gauge(signing_in)
        run_bridges(meeting.play(url))
