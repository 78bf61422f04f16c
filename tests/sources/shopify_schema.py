"""Shopify's real schema, and its ways with ids, pages and costs."""

import gzip
import json
import subprocess
import tarfile
from functools import cache

import graphql
from filelock import FileLock

from planner.sources.shopify.queries import VERSION


@cache
def real_schema(folder):
    """From Shopify's own npm package, under the ISC licence."""
    with FileLock(folder / "schema.lock"):
        if not (package := folder / "shopify-dev-mcp-1.16.0.tgz").exists():
            subprocess.run(["npm", "pack", "--silent", "@shopify/dev-mcp@1.16.0"], cwd=folder, check=True)
    with tarfile.open(package) as files:
        found = json.loads(gzip.decompress(files.extractfile(f"package/dist/data/admin_{VERSION}.json.gz").read()))
    return graphql.build_client_schema(found.get("data", found), assume_valid=True)


@cache
def checked(schema, text):
    document = graphql.parse(text)
    errors = graphql.validate(schema, document)
    assert not errors, errors
    return document


def points(node, variables):
    """The most that a selection can cost: a point for each object, and two for a connection."""
    total = 0
    for field in node.selection_set.selections:
        if field.selection_set:
            arguments = {own.name.value: own.value for own in getattr(field, "arguments", None) or ()}
            size = len(variables["ids"]) if "ids" in arguments else 1
            size = int(arguments["first"].value) if "first" in arguments else size
            assert size <= 250
            paging = getattr(field, "name", None) and field.name.value == "pageInfo"
            total += 0 if paging else 1 + ("first" in arguments) + size * points(field, variables)
    return total


def gid(kind, key):
    return f"gid://shopify/{kind}/{key}"


def key_of(text):
    return text.rpartition("/")[2]


def connection(items):
    def page(info, first=None, after=None, **_):
        assert first or info.context == "bulk"
        start = int(after or 0)
        nodes = items[start : start + first] if first else items
        more = {"hasNextPage": start + len(nodes) < len(items), "endCursor": str(start + len(nodes))}
        return {"nodes": nodes, "edges": [{"node": node} for node in nodes], "pageInfo": more}

    return page
