"""The public surface as plain data, and what a change to it would break.

A surface has two maps from a name to its facts: `takes` for what a program sends to Steward, and
`gives` for what it may count on getting. Parts of a name are joined by ` > `.
"""

import inspect
import json
import pkgutil
import re
import typing
from urllib.parse import urlsplit

import click
from werkzeug.exceptions import NotFound

from tests.releases.driver import steward_command

PART = " > "

ADDRESSES = """
    /access-reviews/details/ /api/docs /api/openapi.json /confirm/SECRET /erasures/
    /confirm-sign-on/SECRET /webhooks/details/
    /event-approvals/ /events/details/ /events/feed/SECRET.ics /forgot-password /groups/details/
    /healthz /invitation/SECRET /invitations/details/ /metrics /new-address/SECRET /notifications/
    /notifications/preferences /password/SECRET /rights/details/ /setup/SECRET
    /sign-in/provider/return /statements/1 /submissions/1
"""
"""What mails link to, and what operators enter elsewhere. Add each new one here."""

PYTHON_NAMES = {
    "portal.views.factory:create_app": (),
    "portal.invitations.workflows:Workflow": ("label", "is_approved", "needs_acceptance"),
    "portal.migrations:execute": (),
    "portal.models:Record": ("select",),
    "portal.views.pages.records:RecordView": ("column_list",),
    "portal.views.pages.section:Heading": ("DATA",),
    "portal.i18n:_": (),
    "portal.i18n:lazy_gettext": (),
    "portal.i18n:ngettext": (),
    "portal.sdk:Capability": (
        *("models", "migrations", "views", "blueprints", "translations"),
        *("settings", "receivers", "jobs", "checks"),
    ),
    "portal.sdk:hooks": (
        *("submitted", "applied", "decided", "withdrawn", "reverted"),
        *("granted", "revoked", "erasing", "collecting"),
    ),
    "portal.sdk:Record": ("select", "label_field"),
    "portal.sdk:RecordView": ("column_list",),
    "portal.sdk:SettingGroup": ("current",),
    **{f"portal.sdk:{name}": () for name in ("SYSTEM", "current_actor", "every", "setting")},
    **{f"portal.sdk:{name}": () for name in ("propose", "confirm", "deny")},
    **{f"portal.sdk:{name}": () for name in ("Refusal", "Conflict", "Invalid", "TooMany")},
    **{f"portal.sdk:{name}": () for name in ("NotAllowed", "NotFound")},
}
"""The names that the manual calls public, with their attributes. Add each new one here."""

WORKFLOW_ATTRIBUTES = {
    "invitation": ("type", "level", "target_id", "key", "target_group", "duration", "created_by"),
    "approvers": ("username", "email"),
}

LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")
JSON_TYPES = {dict: "object", list: "array", str: "string", bool: "boolean", int: "integer"}


def describe(portal):
    """The surface of a portal that holds the demo. This changes it, to cause webhook calls."""
    takes, gives = {}, {}
    _api(portal.browser().get("/api/openapi.json").json, takes, gives)
    _command("steward", steward_command(), takes)
    _settings(portal, takes)
    _python(takes, gives)
    _webhooks(portal, gives)
    metrics = portal.browser().get("/metrics", headers={"Authorization": "Bearer metrics"})
    gives |= {f"metric {name}": {} for name in re.findall(r"^# TYPE (.+)", metrics.text, re.M)}
    gives |= {f"page {path}": {} for path in ADDRESSES.split() if is_served(portal, path)}
    return {"takes": takes, "gives": gives}


def breaks(then, now):
    """Why a program that was written against `then` could fail with `now`."""
    for side, compare in (("takes", _narrowed), ("gives", _widened)):
        for name, facts in then[side].items():
            if name in now[side]:
                yield from (f"{name}: {why}" for why in compare(facts, now[side][name]))
            else:
                yield f"{name}: is gone"
    for name, facts in now["takes"].items():
        parent = name.rpartition(PART)[0]
        is_new = name not in then["takes"] and (not parent or parent in then["takes"])
        if is_new and facts.get("required"):
            yield f"{name}: is new and required"


def is_served(portal, address):
    try:
        portal.browser().application.url_map.bind("localhost").match(urlsplit(address).path)
    except NotFound:
        return False
    return True


def _narrowed(then, now):
    if now.get("required") and not then.get("required"):
        yield "is now required"
    for fact in ("types", "choices"):
        if fact in now and not (fact in then and set(then[fact]) <= set(now[fact])):
            yield f"{fact} were {then.get(fact, 'any')}, are {now[fact]}"
    for fact in {*LOWER_BOUNDS, *UPPER_BOUNDS} & now.keys():
        tighter = max if fact in LOWER_BOUNDS else min
        if fact not in then or tighter(then[fact], now[fact]) != then[fact]:
            yield f"{fact} was {then.get(fact)}, is {now[fact]}"
    for fact in {"position", "has_value", "operation_id"} & then.keys():
        if now.get(fact) != then[fact]:
            yield f"{fact} was {then[fact]}, is {now.get(fact)}"
    if "default" in then and now.get("default", then["default"]) != then["default"]:
        yield f"default was {then['default']}, is {now['default']}"


def _widened(then, now):
    if then.get("required") and not now.get("required"):
        yield "may now be absent"
    if "types" in then and not ("types" in now and set(now["types"]) <= set(then["types"])):
        yield f"types were {then['types']}, are {now.get('types', 'any')}"
    if "choices" in now and (gone := set(then.get("choices", ())) - set(now["choices"])):
        yield f"no longer gives {sorted(gone)}"


def _api(description, takes, gives):
    schemas = description["components"]["schemas"]
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            # What a part of the path is called does not reach the wire.
            route = f"{method.upper()} {re.sub(r'{[^}]+}', '{}', path)}"
            takes[route] = {"operation_id": name} if (name := operation.get("operationId")) else {}
            for parameter in operation.get("parameters", ()):
                if parameter["in"] != "path":
                    name = f"{route}{PART}{parameter['in']} {parameter['name']}"
                    takes |= _fields(name, parameter["schema"], schemas, parameter.get("required"))
            for kind, body in operation.get("requestBody", {}).get("content", {}).items():
                fields = _fields(f"{route}{PART}{kind}", body["schema"], schemas)
                is_needed = any(facts.get("required") for facts in fields.values())
                fields[f"{route}{PART}{kind}"] |= {"required": True} if is_needed else {}
                takes |= fields
            for status, response in operation["responses"].items():
                if status.startswith("2"):
                    gives[f"{route}{PART}{status}"] = {}
                    if body := response.get("content", {}).get("application/json"):
                        gives |= _fields(f"{route}{PART}{status}", body["schema"], schemas)
    gives |= _fields("problem", schemas["Problem"], schemas)


def _fields(name, schema, schemas, required=False):
    """The facts of a JSON schema under `name`, and those of all that lies within it."""
    options = list(_options(schema, schemas))
    facts = {"required": True} if required else {}
    if all("type" in option for option in options):
        facts["types"] = sorted({option["type"] for option in options})
    if schema.get("default") is not None:
        facts["default"] = schema["default"]
    values = [option for option in options if option.get("type") != "null"]
    if values and all({"enum", "const"} & option.keys() for option in values):
        choices = (option.get("enum") or [option["const"]] for option in values)
        facts["choices"] = sorted({str(choice) for some in choices for choice in some})
    found = {name: facts}
    for option in values:
        facts |= {bound: option[bound] for bound in LOWER_BOUNDS + UPPER_BOUNDS if bound in option}
        for field, inner in option.get("properties", {}).items():
            found |= _fields(
                name + PART + field, inner, schemas, field in option.get("required", ())
            )
        for keyword in ("items", "additionalProperties"):
            if isinstance(inner := option.get(keyword), dict):
                found |= _fields(f"{name}{PART}*", inner, schemas)
    return found


def _options(schema, schemas):
    if "$ref" in schema:
        yield from _options(schemas[schema["$ref"].rpartition("/")[2]], schemas)
    elif alternatives := schema.get("anyOf") or schema.get("oneOf"):
        for alternative in alternatives:
            yield from _options(alternative, schemas)
    else:
        yield schema


def _command(name, command, takes):
    takes[name] = {}
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for parameter in command.params:
        facts = {"required": True} if parameter.required else {}
        if isinstance(parameter.type, click.Choice):
            facts["choices"] = sorted(map(str, parameter.type.choices))
        if parameter in arguments:
            takes[f"{name}{PART}argument {arguments.index(parameter) + 1}"] = facts
        else:
            facts["has_value"] = not parameter.is_flag
            takes |= {
                name + PART + flag: facts for flag in parameter.opts + parameter.secondary_opts
            }
    for word, subcommand in getattr(command, "commands", {}).items():
        _command(f"{name} {word}", subcommand, takes)


def _settings(portal, takes):
    hint = typing.get_type_hints(pkgutil.resolve_name("portal.views.factory:create_app"))
    operators, _none = typing.get_args(hint["settings"])
    for name, field in operators.model_fields.items():
        variable = (operators.model_config["env_prefix"] + name).upper()
        takes[variable] = {"required": True} if field.is_required() else {}
    takes |= {f"setting {name}": {} for name in portal.call("ada", "GET", "/settings")["values"]}


def _python(takes, gives):
    for path, attributes in PYTHON_NAMES.items():
        found = pkgutil.resolve_name(path)
        present = {f"{path}.{name}": getattr(found, name) for name in attributes}
        for name, value in {path: found, **present}.items():
            takes[name] = {}
            if inspect.isfunction(value):
                for position, parameter in enumerate(inspect.signature(value).parameters.values()):
                    takes[name + PART + parameter.name] = _parameter(position, parameter)
    method = pkgutil.resolve_name("portal.invitations.workflows:Workflow.is_approved")
    for argument, attributes in WORKFLOW_ATTRIBUTES.items():
        hint = typing.get_type_hints(method)[argument]
        (given,) = typing.get_args(hint) or (hint,)
        gives |= {f"workflow {argument}.{name}": {} for name in attributes if hasattr(given, name)}


def _parameter(position, parameter):
    is_single = parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    facts = {"required": True} if is_single and parameter.default is parameter.empty else {}
    is_positional = parameter.kind <= parameter.POSITIONAL_OR_KEYWORD
    return facts | ({"position": position} if is_positional else {})


def _webhooks(portal, gives):
    """Cause a call of each type, and read the bodies in the outbox."""
    topics = ["submission.confirmed", "submission.denied", "submission.reverted"]
    topics += ["right.granted", "right.revoked"]
    hook = {"name": "Surface", "url": "https://surface.invalid/", "topics": topics}
    hook = portal.call("ada", "POST", "/webhooks", **hook)
    portal.call("ada", "POST", f"/webhooks/{hook['id']}/test")
    for holder in ({"group": "Stocktakers"}, {"user": "sam"}):
        right = {
            "target": "product",
            "key": "2",
            "level": "editor",
            "valid_to": "9d",
            "reason": ".",
        }
        right = portal.call("ada", "POST", "/rights", **right, **holder)
        portal.call("ada", "POST", f"/rights/{right['id']}/revoke")
    for steps in (["deny"], ["confirm", "revert"]):
        change = {"values": {"description": f"To {steps[0]}."}}
        submission = portal.call("edda", "PATCH", "/targets/product/records/2", **change)
        for step in steps:
            portal.call("ada", "POST", f"/submissions/{submission['id']}/{step}", message="Done.")
    for row in portal.items("ada", "/outbox?channel=webhook"):
        if row["recipient"] == hook["name"]:
            call = json.loads(portal.call("ada", "GET", f"/outbox/{row['id']}")["body"])
            _sample(f"webhook {call['type']}", call, gives)


def _sample(name, value, gives):
    facts = gives.setdefault(name, {})
    if value is not None:
        facts["types"] = sorted({*facts.get("types", ()), JSON_TYPES[type(value)]})
    for field, inner in value.items() if isinstance(value, dict) else ():
        _sample(name + PART + field, inner, gives)
