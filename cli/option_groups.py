"""Lets several commands share a dataclass of options."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any

Command = Callable[..., None]


def option_group(name: str, group: type[Any]) -> Callable[[Command], Command]:
    """A decorator that shows Typer the fields of `group` in place of the command's parameter `name`."""
    added = [
        inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type)
        for field in fields(group)
    ]

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command, eval_str=True)
        parameters = [new for own in signature.parameters.values() for new in (added if own.name == name else [own])]

        @wraps(command)
        def run(*args: Any, **kwargs: Any) -> None:
            kwargs[name] = group(**{option.name: kwargs.pop(option.name, option.default) for option in added})
            command(*args, **kwargs)

        run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
