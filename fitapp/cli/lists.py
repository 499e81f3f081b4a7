"""`fitapp models` and `fitapp methods`."""

from dataclasses import fields

from fitapp.cli.terminal import paragraph, say_blocks


def models() -> None:
    """List the named models."""
    from engine.formula import CATALOGUE, on_one_line

    say_blocks(
        [f"{name}: {on_one_line(model.formula)}", *paragraph(f"  {model.description}")]
        for name, model in CATALOGUE.items()
    )


def methods() -> None:
    """List the methods, with the defaults of their settings."""
    from engine.methods import METHODS
    from fitapp.formatting.styles import METHOD_STYLES

    def block(name: str) -> list[str]:
        style = METHOD_STYLES[name]
        settings = fields(METHODS[name])
        listed = ", ".join(
            each.name + (f"={each.default}" if each.default is not None else "") for each in settings
        )
        return [
            *paragraph(f"{name}: {style.title}. {style.summary}"),
            *paragraph(listed and f"  Settings: {listed}"),
        ]

    say_blocks(map(block, METHODS))
